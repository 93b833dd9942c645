// A chart's tooltip: every value of one interval, by mouse, finger or arrow keys.

import { add, addKey } from "./elements.js";

const MOST_MARKS = 4;

function valueText(series, k, decimals) {
  const number = (value) => value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const [value, lower] = [series.values[k], series.lower?.[k] ?? 0];
  if (series.style === "range") return `${number(lower)} to ${number(value)}`;
  return number(value + lower);
}

export class Readout {
  constructor(element) {
    this.element = element;
    this.cursor = add(element, "div", "cursor");
    this.box = add(element, "div", "readout");
    this.box.role = "tooltip";
    this.show(null);
    const point = (event) => this.point(event.clientX - element.getBoundingClientRect().left);
    element.addEventListener("pointerdown", point);
    element.addEventListener("pointermove", point);
    element.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.show(null));
    element.addEventListener("pointercancel", () => this.show(null));  // the finger is scrolling
    element.addEventListener("blur", () => this.show(null));
    element.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) this.show(Math.max(0, Math.min((this.index ?? -1) + step, this.spec.times.length - 1)));
      if (event.key === "Escape") this.show(null);
    });
    document.addEventListener("pointerdown", (event) => element.contains(event.target) || this.show(null));
  }

  follow(spec, frame) {
    Object.assign(this, { spec, frame });
    this.show(this.index < spec.times.length ? this.index : null);
  }

  point(x) {
    const index = this.spec?.edges.findLastIndex((time) => this.frame.x(time) <= x);
    this.show(index >= 0 && index < this.spec.times.length ? index : null);
  }

  show(index) {
    this.index = index;
    this.cursor.hidden = this.box.hidden = index === null;
    if (index === null) return;
    this.fill(index);
    const { frame, box } = this;
    const [left, right] = [index, index + 1].map((k) => frame.x(this.spec.edges[k]));
    this.cursor.style.cssText = `left: ${left}px; width: ${right - left}px; top: ${frame.top}px; height: ${frame.bottom - frame.top}px`;
    const room = this.element.clientWidth;
    const beside = left + right < room ? right + 10 : left - box.offsetWidth - 10;
    box.style.left = `${Math.max(0, Math.min(beside, room - box.offsetWidth))}px`;
    box.style.top = `${Math.max(0, Math.min(frame.top, this.element.clientHeight - box.offsetHeight))}px`;
  }

  fill(k) {
    const { box, spec } = this;
    box.replaceChildren();
    add(box, "strong", "", spec.times[k]);
    const marks = spec.marks.filter((mark) => mark.start <= spec.edges[k] && spec.edges[k] < mark.end);
    for (const mark of marks.slice(0, MOST_MARKS)) add(box, "p", mark.level, mark.text);
    for (const panel of spec.panels) {
      const given = panel.series.filter((own) => own.values[k] !== null && (own.style !== "band" || own.values[k] || own.lower?.[k]));
      if (given.length) add(box, "small", "", panel.title);
      for (const series of given.reverse()) {
        const row = add(box, "div", "");
        addKey(row, series);
        add(row, "span", "", series.name);
        add(row, "b", "", valueText(series, k, panel.decimals));
      }
    }
  }
}
