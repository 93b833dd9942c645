// Finds text that is clipped, overlaps other text, or is too small: in the page, and on Bokeh's axes.
() => {
  const SMALLEST_PX = 12;
  const faults = [];
  const boxes = [];
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");

  function note(text, { left, right, top, bottom }, holder) {
    const inset = (bottom - top) * 0.15;  // a line's box is taller than its letters
    boxes.push({ text, left, right, top: top + inset, bottom: bottom - inset });
    const around = holder.getBoundingClientRect();
    const isCut = left < around.left - 1 || right > around.right + 1 || top < around.top - 2 || bottom > around.bottom + 2;
    if (isCut) faults.push(`clipped: ${text}`);
  }

  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    const [text, parent] = [node.data.trim(), node.parentElement];
    if (!text || !parent.checkVisibility() || parent.closest(".readout")) continue;
    if (parseFloat(getComputedStyle(parent).fontSize) < SMALLEST_PX) faults.push(`tiny: ${text}`);
    const range = document.createRange();
    range.selectNodeContents(node);
    const holder = parent.closest("td, th, .chart, .figures > div, .card, .banner, body");
    for (const box of range.getClientRects()) note(text, box, holder);
  }

  const chart = document.querySelector(".chart");
  for (const plot of chart ? Bokeh.index.roots.filter((view) => view.model.type === "Plot") : []) {
    const origin = plot.el.getBoundingClientRect();
    for (const axis of plot.axis_views) {
      const [xs, ys] = axis.scoords(axis.tick_coords.major);
      const gap = axis.extents.tick + axis.model.major_label_standoff;
      axis.compute_labels(axis.tick_coords.major[axis.dimension]).items.forEach((label, k) => {
        label.visuals = axis.visuals.major_label_text.values();
        const size = label.size();
        const left = origin.left + xs[k] - (axis.dimension ? size.width + gap : size.width / 2);
        const top = origin.top + ys[k] + (axis.dimension ? -size.height / 2 : gap);
        note(label.text, { left, top, right: left + size.width, bottom: top + size.height }, chart);
      });
    }
  }

  boxes.sort((a, b) => a.top - b.top);
  boxes.forEach((a, k) => {
    for (let next = k + 1; boxes[next]?.top < a.bottom; next++) {
      const b = boxes[next];
      if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1) faults.push(`overlap: ${a.text} | ${b.text}`);
    }
  });
  return faults;
}
