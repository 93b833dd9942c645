// Draws the chart that `chart.py` describes, with BokehJS.
//
// All panels share one plot, since each further plot costs a tenth of a second to set up. So the
// plot's y is in pixels, and each panel scales its values into its own strip. Bokeh draws no text
// but the ticks: names go into the page as text nodes, where neither markup nor TeX means anything.

import { add, addKey } from "./elements.js";
import { placeLabels } from "./labels.js";
import { Readout } from "./readout.js";

const TITLE_PX = 30;
const AXIS_PX = 42;
const RIGHT_PX = 20;
const TICK_PX = 62;  // between two times, at least
const DIGIT_PX = 8.2;
const STEP_MINUTES = [15, 30, 60, 120, 180, 360, 720, 1440];
const WIDTHS = { line: 2.5, thin: 1.5, dashed: 1.5, level: 2.5 };
const SHADES = { others: 0.18, warning: 0.12, critical: 0.12 };

const make = (name, values = {}) => new (Bokeh.Models.get(name))(values);

// A glyph whose every property is a column, filled a row at a time.
class Layer {
  constructor(plot, glyph, columns, fixed) {
    this.columns = columns;
    this.rows = [];
    this.source = make("ColumnDataSource", { data: this.data });
    const fields = Object.fromEntries(columns.map((field) => [field, { field }]));
    plot.add_glyph(make(glyph, { ...fields, ...fixed }), this.source);
  }

  get data() {
    return Object.fromEntries(this.columns.map((name, k) => [name, this.rows.map((row) => row[k])]));
  }

  add(...row) {
    this.rows.push(row);
  }

  show() {
    this.source.data = this.data;
    this.rows = [];
  }
}

// Each stretch of intervals that has values, as its first index and the one past its last.
function stretches(values, cutAt) {
  const found = [];
  values.forEach((value, k) => {
    if (value === null) return;
    if (found.at(-1)?.[1] === k && k !== cutAt) found.at(-1)[1] = k + 1;
    else found.push([k, k + 1]);
  });
  return found;
}

// Spans that overlap become one, so that their shades do not add up.
function joined(spans) {
  const found = [];
  for (const { start, end } of spans.sort((a, b) => a.start - b.start)) {
    if (start <= found.at(-1)?.end) found.at(-1).end = Math.max(found.at(-1).end, end);
    else found.push({ start, end });
  }
  return found;
}

// Gives each filled series its lower and upper edges. Bands stack away from zero on both sides.
function areasOf(panel) {
  const tops = {};
  return panel.series.flatMap((series) => {
    if (series.style === "range") return [{ series, from: series.lower, to: series.values }];
    if (series.style !== "band") return [];
    return ["values", "lower"].filter((side) => series[side]).map((side) => {
      const base = (tops[side] ??= series[side].map(() => 0));
      const to = series[side].map((value, k) => (value === null ? null : base[k] + value));
      tops[side] = to.map((value, k) => value ?? base[k]);
      return { series, from: base, to };
    });
  });
}

function scaleOf(panel, areas, pixels) {
  const all = [...panel.series.map((own) => own.values), ...areas.flatMap((own) => [own.from, own.to])];
  let [low, high] = [0, 0];
  for (const value of all.flat()) [low, high] = [Math.min(low, value), Math.max(high, value)];
  high = high === low ? 1 : high + 0.04 * (high - low);
  const wanted = Math.max(2, Math.round(pixels / 55));
  const step = make("BasicTicker").get_interval(low, high, wanted);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step || 0);
  const isCrowded = (pixels * step) / (high - low) < 20;
  return { low, high, ticks: ticks.filter((tick) => !isCrowded || Math.round(tick / step) % 2 === 0) };
}

const tickText = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });

export class Chart {
  constructor(element) {
    this.element = element;
    this.canvas = element.querySelector(".canvas");
    this.labels = element.querySelector(".labels");
    this.readout = new Readout(element);
    const range = () => make("Range1d");
    this.plot = make("Plot", { x_range: range(), y_range: range(), title: null, toolbar_location: null });
    this.plot.setv({ outline_line_color: null, background_fill_color: null, border_fill_color: null });
    const axis = { axis_line_color: null, major_tick_line_color: null, minor_tick_line_color: null };
    [this.xAxis, this.yAxis] = ["below", "left"].map((side) => {
      const own = make("LinearAxis", { ...axis, ticker: make("FixedTicker") });
      this.plot.add_layout(own, side);
      return own;
    });
    this.grid = make("Grid", { dimension: 1, ticker: this.yAxis.ticker });
    this.plot.add_layout(this.grid);
    const strokes = ["xs", "ys", "line_color", "line_width", "line_dash"];
    this.fills = new Layer(this.plot, "Patches", ["xs", "ys", "fill_color", "fill_alpha"], { line_color: null });
    this.lines = new Layer(this.plot, "MultiLine", strokes, { line_join: "round" });
    this.dots = new Layer(this.plot, "Scatter", ["x", "y", "size", "fill_color", "line_color"], { line_width: 1.5 });
  }

  async draw(spec) {
    const style = getComputedStyle(this.element);
    this.spec = spec;
    this.colour = (name) => style.getPropertyValue(`--${name}`).trim();
    const { clientWidth: width, clientHeight: height } = this.element;
    const panels = spec.panels.map((panel) => ({ ...panel, areas: areasOf(panel) }));
    const digits = panels.flatMap((own) => scaleOf(own, own.areas, height).ticks.map((tick) => tickText(tick).length));
    const left = Math.ceil(Math.max(3, ...digits) * DIGIT_PX) + 12;
    const [start, end] = [spec.edges[0], spec.edges.at(-1)];
    const frame = { left, width: width - left - RIGHT_PX, start, end, bottom: height - AXIS_PX };
    if (frame.width < 1 || frame.bottom < 1) return;  // as in a minimised window; Bokeh would throw
    frame.x = (time) => left + (frame.width * (time - start)) / (end - start);

    const heading = placeLabels(this.labels, spec, frame);
    frame.top = heading.height;
    this.drawMarks(frame);
    const yTicks = this.drawPanels(panels, frame);
    this.drawStems(frame, heading.stems);
    this.setTicks(this.yAxis, yTicks, style);
    this.setTicks(this.xAxis, this.timeTicks(frame), style);
    this.grid.grid_line_color = this.colour("rule");
    this.plot.x_range.setv({ start, end });
    this.plot.y_range.setv({ start: frame.bottom + 1, end: 0 });
    this.plot.setv({ width, height, frame_width: frame.width, frame_height: frame.bottom + 1 });
    this.plot.setv({ min_border_left: left, min_border_right: RIGHT_PX, min_border_top: 0, min_border_bottom: AXIS_PX - 1 });
    for (const layer of [this.fills, this.lines, this.dots]) layer.show();
    this.readout.follow(spec, frame);
    this.shown ??= this.show();
    await this.shown;
    this.element.dataset.drawn = "";
  }

  show() {
    const own = new (Bokeh.require("document").Document)();
    own.add_root(this.plot);
    return Bokeh.embed.add_document_standalone(own, this.canvas);
  }

  // Returns the ticks of all panels, by their height in the plot.
  drawPanels(panels, frame) {
    const room = frame.bottom - frame.top - TITLE_PX * (panels.length - 1);
    const share = room / panels.reduce((sum, panel) => sum + panel.weight, 0);
    const ticks = new Map();
    let top = frame.top;
    panels.forEach((panel, k) => {
      const pixels = share * panel.weight;
      const scale = scaleOf(panel, panel.areas, pixels);
      const bottom = top + pixels;
      const y = (value) => bottom - (pixels * (value - scale.low)) / (scale.high - scale.low);
      for (const tick of scale.ticks) ticks.set(Math.round(y(tick)), tickText(tick));
      if (k) this.addTitle(panel, frame, top);
      for (const area of panel.areas) this.drawArea(area, y);
      this.lines.add([frame.start, frame.end], [y(0), y(0)], this.colour("quiet"), 1, []);
      for (const series of panel.series) this.drawLine(series, y, frame);
      top = bottom + TITLE_PX;
    });
    return ticks;
  }

  // With keys to the series that need one, as far as there is room.
  addTitle(panel, frame, top) {
    const title = add(this.labels, "span", "title", panel.title);
    title.style.cssText = `left: ${frame.left}px; top: ${top - 22}px`;
    for (const series of panel.series.slice(0, -1)) {
      const entry = add(title, "small", "");
      addKey(entry, series);
      entry.append(series.name);
      if (title.offsetWidth > frame.width) entry.remove();
    }
  }

  steps(values, first, last, y) {
    const xs = [];
    const ys = [];
    for (let k = first; k < last; k++) {
      xs.push(this.spec.edges[k], this.spec.edges[k + 1]);
      ys.push(y(values[k]), y(values[k]));
    }
    return [xs, ys];
  }

  drawArea({ series, from, to }, exactY) {
    const y = (value) => Math.round(exactY(value)) - 0.5;  // Bokeh adds the half; no seam shows
    const advised = this.spec.edges.indexOf(this.spec.advised_from);
    for (const [first, last] of stretches(to, advised)) {
      const isFaint = advised >= 0 && first >= advised && series.colour !== "critical";
      const alpha = series.style === "range" ? 0.25 : isFaint ? 0.78 : 1;
      const [xs, upper] = this.steps(to, first, last, y);
      const lower = this.steps(from, first, last, y)[1].reverse();
      const outline = [[...xs, ...[...xs].reverse()], [...upper, ...lower]];
      if (isFaint && series.style === "band") this.fills.add(...outline, this.colour("card"), 1);
      this.fills.add(...outline, this.colour(series.colour), alpha);
    }
  }

  drawLine({ style, values, colour: name }, y, frame) {
    const [edges, colour] = [this.spec.edges, this.colour(name)];
    if (style === "dots") {
      const size = Math.min(9, Math.max(4, frame.width / values.length));
      values.forEach((value, k) => {
        if (value !== null) this.dots.add((edges[k] + edges[k + 1]) / 2, y(value), size, this.colour("card"), colour);
      });
    }
    if (!(style in WIDTHS)) return;
    for (const [first, last] of stretches(values)) {
      let [xs, ys] = this.steps(values, first, last, y);
      if (style === "level" && last - first > 1) {  // each value is that of its interval's end
        [xs, ys] = [edges.slice(first + 1, last + 1), values.slice(first, last).map(y)];
        this.fills.add([xs[0], ...xs, xs.at(-1)], [y(0), ...ys, y(0)], colour, 0.2);
      }
      this.lines.add(xs, ys, colour, WIDTHS[style], style === "dashed" ? [5, 4] : []);
    }
  }

  drawMarks(frame) {
    for (const [level, alpha] of Object.entries(SHADES)) {
      for (const { start, end } of joined(this.spec.marks.filter((mark) => mark.level === level))) {
        const shade = (top, bottom, own) => this.fills.add([start, end, end, start], [top, top, bottom, bottom], this.colour(level), own);
        shade(frame.top, frame.bottom, alpha);
        shade(frame.top - 5, frame.top, 1);
      }
    }
  }

  drawStems(frame, stems) {
    for (const { time, top, isDashed } of stems) {
      this.lines.add([time, time], [top, frame.bottom], this.colour(isDashed ? "quiet" : "ink"), 1.5, isDashed ? [4, 4] : []);
    }
  }

  // The server spells the times, since it knows the fleet's zone. A day's first tick has its date.
  timeTicks(frame) {
    const perMinute = (60 * frame.width) / (frame.end - frame.start);
    const step = STEP_MINUTES.find((minutes) => minutes * perMinute >= TICK_PX) ?? 1440;
    const ticks = new Map();
    let last = { time: -Infinity };
    for (const tick of this.spec.ticks) {
      if (tick.minute % step || frame.x(tick.time) - frame.x(last.time) < 0.8 * TICK_PX) continue;
      ticks.set(tick.time, tick.date === last.date ? tick.clock : `${tick.clock}\n${tick.date}`);
      last = tick;
    }
    return ticks;
  }

  setTicks(axis, ticks, style) {
    axis.ticker.ticks = [...ticks.keys()];
    axis.setv({
      major_label_overrides: ticks,
      major_label_text_color: this.colour("quiet"),
      major_label_text_font: style.fontFamily,
      major_label_text_font_size: "13px",
      major_label_text_align: axis === this.xAxis ? "center" : "right",
      major_tick_line_color: axis === this.xAxis ? this.colour("quiet") : null,
      major_tick_in: 0,
      major_tick_out: 4,
      major_label_standoff: 3,
    });
  }
}
