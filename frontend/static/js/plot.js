// Plots of shares against a row of labelled places, drawn at the width that they are shown at.

import { svg } from "./chart.js";
import { element } from "./dom.js";

const [HEIGHT, LEFT, RIGHT, TOP, FLOOR] = [230, 58, 8, 10, 190];
const MOST_DECADES = 16;

export function percent(share) {
  if (share > 0 && share < 1e-6) return `${(share * 100).toExponential(0)}%`;
  return `${Number((share * 100).toPrecision(3))}%`;
}

/**
 * `series` are {name, values, as}, with a value or null for each of the `labels`; `as` is "line",
 * "dots", "both" or "bars". `names` stand for the labels in tooltips. `chosen` marks one place.
 */
export function plot(width, { title, axis, labels, names = labels, series, log = false, chosen }) {
  const values = series.flatMap((each) => each.values).filter((value) => value > 0);
  const { y, ticks } = (log && values.length ? logScale : linearScale)(values);
  const step = (width - LEFT - RIGHT) / labels.length;
  const x = (index) => LEFT + (index + 0.5) * step;
  const chart = svg("svg", { class: "chart plot", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": title });
  for (const tick of ticks) {
    chart.append(
      svg("line", { class: "rule", x1: LEFT, x2: width - RIGHT, y1: y(tick), y2: y(tick) }),
      text(LEFT - 5, y(tick) + 4, percent(tick), "end"),
    );
  }
  const every = Math.ceil((6.5 * Math.max(...labels.map((label) => label.length)) + 6) / step);
  labels.forEach((label, index) => index % every || chart.append(text(x(index), FLOOR + 16, label)));
  chart.append(text((LEFT + width) / 2, HEIGHT - 5, axis));
  if (chosen >= 0) chart.append(svg("line", { class: "chosen", x1: x(chosen), x2: x(chosen), y1: TOP, y2: FLOOR }));
  series.forEach((each, order) => {
    const points = each.values
      .map((value, index) => ({ value, x: x(index), y: y(value), tip: `${each.name}, ${names[index]}: ${percent(value)}` }))
      .filter((point) => point.value !== null && point.y <= FLOOR + 0.5);
    const marks = each.as === "bars" ? bars(points, (step * 0.8) / series.length, order - series.length / 2) : curve(points, each.as);
    chart.append(svg("g", { class: `series-${order}` }, ...marks));
  });
  return [chart, element("ul", { className: "plot-key" }, ...series.map(keyItem))];
}

const text = (x, y, content, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, content);
const height = (share) => FLOOR - share * (FLOOR - TOP);

function linearScale(values) {
  const most = values.reduce((a, b) => Math.max(a, b), 1e-4);
  const power = 10 ** Math.floor(Math.log10(most));
  const top = [1, 2, 4, 6, 8, 10].map((step) => step * power).find((candidate) => candidate >= most);
  return { y: (value) => height(value / top), ticks: [0, 0.25, 0.5, 0.75, 1].map((part) => part * top) };
}

function logScale(values) {
  const top = Math.ceil(Math.log10(Math.max(...values)));
  const decades = Math.min(top - Math.floor(Math.log10(Math.min(...values))), MOST_DECADES);
  const step = Math.max(Math.ceil(decades / 4), 1);
  return {
    y: (value) => height(1 - (top - Math.log10(value)) / (4 * step)),
    ticks: [0, 1, 2, 3, 4].map((index) => Number(`1e${top - index * step}`)),
  };
}

function bars(points, width, offset) {
  return points.map(({ x, y, tip }) => svg("rect", { x: x + offset * width, y, width, height: Math.max(FLOOR - y, 0) }, svg("title", {}, tip)));
}

function curve(points, as) {
  const line = svg("polyline", { points: points.map(({ x, y }) => `${x},${y}`).join(" ") });
  if (as === "line" && points.length > 1) return [line];
  const r = points.length > 100 ? 1.5 : 3;
  const dots = points.map(({ x, y, tip }) => svg("circle", { cx: x, cy: y, r }, svg("title", {}, tip)));
  return as === "both" ? [line, ...dots] : dots;
}

function keyItem({ name }, order) {
  return element("li", {}, element("span", { className: `swatch series-${order}` }), name);
}
