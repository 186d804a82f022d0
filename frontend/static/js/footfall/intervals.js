// Estimates as bars with whiskers. One that may be zero has a whisker and no bar.

import { svg } from "../chart.js";
import { number } from "../dom.js";

export function inWords({ problem, value, low, high, partial, lack }) {
  if (problem) return problem;
  const words = value === null
    ? `cannot be told from zero (at most ${number(high)})`
    : `${number(value)} people (${number(low)} to ${number(high)})`;
  return partial ? `${words}, ${lack || "partial"}` : words;
}

/** Each of the `points` stands at one of the `places`; a place without one stays empty. */
export function intervalChart({ points, places }, title, width, height) {
  const top = roundUp(Math.max(...points.map((point) => point.high ?? 0)));
  const [left, floor] = [10 + 7 * number(top).length, height - 18];
  const step = (width - left) / places;
  const x = (point) => left + (point.place + 0.5) * step;
  const y = (value) => floor - (value / top) * (floor - 8);
  const chart = svg("svg", { class: "chart intervals", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const value of [0, top / 2, top]) {
    chart.append(
      svg("line", { class: "rule", x1: left, x2: width, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, number(value)),
    );
  }
  chart.append(...points.map((point) => mark(point, x(point), y, step)), ...labels(points, x, width, height - 3));
  return chart;
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 10)));
  return [1, 2, 3, 4, 6, 8, 10].map((step) => step * power).find((top) => top >= value);
}

function mark(point, x, y, step) {
  const [half, floor] = [Math.min(step * 0.4, 40), y(0)];
  const box = (name, top) => svg("rect", { class: name, x: x - half, width: 2 * half, y: top, height: floor - top });
  const tip = svg("title", {}, `${point.label}: ${inWords(point)}`);
  const group = svg("g", { class: point.partial ? "partial" : "" }, tip, box("target", 0));
  if (point.problem) {
    group.append(svg("text", { class: "problem", x, y: floor - 3, "text-anchor": "middle" }, "×"));
    return group;
  }
  const cap = Math.min(half / 2, 5);
  const d = `M${x - cap} ${y(point.low)}h${2 * cap}M${x - cap} ${y(point.high)}h${2 * cap}M${x} ${y(point.low)}V${y(point.high)}`;
  if (point.value !== null) group.append(box("bar", y(point.value)));
  group.append(svg("path", { class: "whisker", d }));
  return group;
}

/** As many as fit without touching. */
function labels(points, x, width, y) {
  let free = 0;
  return points.flatMap((point) => {
    const half = 3.2 * point.label.length;
    const middle = Math.min(Math.max(x(point), half), width - half);
    if (middle - half < free) return [];
    free = middle + half + 4;
    return svg("text", { x: middle, y, "text-anchor": "middle" }, point.label);
  });
}
