// Draws the page's chart, keeps a live page fresh, and says so when the daemon stops answering.

import { Chart } from "./chart.js";

const REFRESH_MS = 5000;
const PATIENCE_MS = 10000;

const holder = document.querySelector(".chart");
const chart = holder && new Chart(holder);
const draw = () => chart?.draw(JSON.parse(document.getElementById("chart-data").textContent));

// The parts that may change, by id, as the server wrote them.
const partsOf = (page) => new Map([...page.querySelectorAll("[data-live]")].map((part) => [part.id, part.outerHTML]));
const layoutOf = (page) => [page.body.dataset.assets, ...partsOf(page).keys()].join();
let shown = partsOf(document);

function update(page) {
  if (layoutOf(page) !== layoutOf(document)) return location.reload();
  const [before, unfolded] = [shown, [...document.querySelectorAll("details[open]")].map((own) => own.id)];
  shown = partsOf(page);
  const changed = [...shown.keys()].filter((id) => shown.get(id) !== before.get(id));
  for (const id of changed) document.getElementById(id).replaceWith(page.getElementById(id));
  for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
  document.title = page.title;
  document.body.className = page.body.className;
  document.getElementById("lost").hidden = true;
  if (changed.includes("chart-data")) draw();
}

function lose(cause) {
  document.getElementById("lost-since").textContent = document.getElementById("clock").dataset.time;
  document.getElementById("lost-cause").textContent = cause;
  document.getElementById("lost").hidden = false;
  document.body.className = "lost";
  document.title = "No contact - dispatchd";
}

async function refresh() {
  try {
    // Not `location.href`: `fetch` refuses an address that holds a password.
    const address = location.origin + location.pathname + location.search;
    const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (page.body.dataset.assets) update(page);
    else lose(response.status === 401 ? "It refuses the token." : `The answer was HTTP ${response.status}.`);
  } catch {
    lose("It does not answer.");
  }
  setTimeout(refresh, REFRESH_MS);
}

if ("refreshes" in document.body.dataset) setTimeout(refresh, REFRESH_MS);
if (chart) {
  new ResizeObserver(draw).observe(holder);  // which also draws it the first time
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
}
