// Adding to the page. Text goes in as text, so a name's markup stays what it is.

export function add(parent, tag, className, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { className, textContent: text });
}

export function addKey(parent, series) {
  add(parent, "i", `key ${series.style}`).style.color = `var(--${series.colour})`;
}
