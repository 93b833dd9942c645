// The words above a chart: its marks, now, and where commitments end. None covers another.

import { add } from "./elements.js";

const ROW_PX = 26;
const GAP_PX = 6;
const NEAR_PX = 90;  // within this of the border, "now" stands between the words for its two sides
const MOST_ROWS = 2;  // of marks; one that finds no room is still shaded, and in the tooltip

// Takes a place in a row, if it is free and within the chart.
function claim(row, element, left, frame) {
  const right = left + element.offsetWidth;
  const isInside = left >= 0 && right <= frame.left + frame.width + 1;
  if (!isInside || row.some((own) => left < own.right + GAP_PX && own.left < right + GAP_PX)) return false;
  row.push({ element, left, right });
  return true;
}

function centred(element, time, frame) {
  const most = frame.left + frame.width - element.offsetWidth;
  return Math.max(0, Math.min(frame.x(time) - element.offsetWidth / 2, most));
}

// From the top down. The row of times, which is the lowest, is used where it has room.
function withMarks(lowest, holder, marks, frame) {
  const rows = [lowest, ...Array.from({ length: MOST_ROWS }, () => [])];
  for (const mark of marks.filter((own) => own.label)) {
    const element = add(holder, "span", `mark ${mark.level}`, mark.label);
    const left = centred(element, (mark.start + mark.end) / 2, frame);
    if (!rows.some((row) => claim(row, element, left, frame))) element.remove();
  }
  return rows.filter((row) => row.length).reverse();
}

function timeRow(holder, spec, frame) {
  const row = [];
  const put = (text, className, leftOf) => {
    const element = add(holder, "span", className, text);
    if (!claim(row, element, leftOf(element), frame)) element.remove();
  };
  if (spec.now !== null) put("now", "now", (own) => centred(own, spec.now, frame));
  if (spec.advised_from !== null) {
    const border = frame.x(spec.advised_from);
    const now = row.find((own) => own.left - NEAR_PX < border && border < own.right + NEAR_PX);
    const [before, after] = [Math.min(now?.left ?? border, border), Math.max(now?.right ?? border, border)];
    if (spec.advised_from > frame.start) put("← committed", "phase", (own) => before - own.offsetWidth - GAP_PX - 1);
    put("advised →", "phase", () => after + GAP_PX + 1);
  }
  return row;
}

// Returns the height that the labels take, and the lines to draw down from them.
export function placeLabels(holder, spec, frame) {
  holder.replaceChildren();
  const rows = withMarks(timeRow(holder, spec, frame), holder, spec.marks, frame);
  rows.forEach((row, k) => {
    for (const { element, left } of row) element.style.cssText = `left: ${left}px; top: ${k * ROW_PX}px`;
  });
  const height = rows.length * ROW_PX + 8;
  const stems = [
    { time: spec.advised_from, top: height - 6, isDashed: true },
    { time: spec.now, top: height - 12, isDashed: false },
  ];
  return { height, stems: stems.filter((stem) => stem.time !== null) };
}
