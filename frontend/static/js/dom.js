// Building pages from data. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function swatch(colour) {
  const node = element("span", { className: "swatch" });
  node.style.background = colour;
  return node;
}

/** Leaves an unchanged text alone, so that a screen reader does not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const number = (value) => value.toLocaleString("en");
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** In the reader's time zone, with the date unless it is today. */
export function localTime(date, { seconds = true } = {}) {
  const today = date.toDateString() === new Date().toDateString();
  const timeStyle = seconds && today ? "medium" : "short";
  return date.toLocaleString([], today ? { timeStyle } : { dateStyle: "medium", timeStyle });
}
