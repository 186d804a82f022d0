// Small SVG charts.

import { number } from "./dom.js";

export function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** The first of 1, 2, 5, 10, 20… that is at least `value`. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return [1, 2, 5, 10].map((step) => step * power).find((candidate) => candidate >= value);
}

/** `bars` are {label, value}; `ticks` is how many of the labels are written under the axis. */
export function barChart(bars, { title, width = 352, height = 110, ticks = 2, format = number }) {
  const top = roundUp(Math.max(...bars.map((bar) => bar.value)));
  const [left, floor] = [10 + 7 * format(top).length, height - 18];
  const y = (value) => floor - (value / top) * (floor - 8);
  const step = (width - left) / bars.length;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const value of [0, top]) {
    chart.append(
      svg("line", { class: "rule", x1: left, x2: width, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, format(value)),
    );
  }
  bars.forEach(({ label, value }, index) => {
    const box = { x: left + (index + 0.1) * step, width: step * 0.8, y: y(value), height: floor - y(value) };
    chart.append(svg("rect", { class: "bar", ...box }, svg("title", {}, `${label}: ${format(value)}`)));
  });
  for (const index of spread(bars.length, ticks)) {
    const place = labelPlace(index, bars.length, ticks);
    const anchor = { 0: "start", 0.5: "middle", 1: "end" }[place];
    const at = { x: left + (index + place) * step, y: height - 3, "text-anchor": anchor };
    chart.append(svg("text", at, bars[index].label));
  }
  return chart;
}

function spread(count, ticks) {
  const at = (_, tick) => Math.round((tick * (count - 1)) / (ticks - 1));
  return new Set(count ? Array.from({ length: ticks }, at) : []);
}

/** Where across its bar a label is anchored. Those at the ends must not stick out. */
function labelPlace(index, count, ticks) {
  if (count <= ticks) return 0.5;
  return index === 0 ? 0 : index === count - 1 ? 1 : 0.5;
}
