// Charts of visits, devices and time inside: bars by day, and a grid of the week's hours.

import { barChart, svg } from "./chart.js";
import { byId, element, number } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, ROW] = [440, 130, 32, 16];
const format = (value) => number(Math.round(value * 10) / 10);

/** Each row of a series ends in visits, devices and seconds. */
function measures(rows) {
  const [unit, seconds] = rows.some((row) => row.at(-1) >= 7200) ? ["Hours", 3600] : ["Minutes", 60];
  return [
    ["Visits", (row) => row.at(-3)],
    ["Devices", (row) => row.at(-2)],
    [`${unit} inside`, (row) => row.at(-1) / seconds],
  ];
}

function dayChart(rows, title, valueOf) {
  const bars = rows.map((row) => ({ label: row[0], value: valueOf(row) }));
  const chart = barChart(bars, { title: `${title} by day`, width: WIDTH, height: HEIGHT, ticks: 3, format });
  return [element("h3", {}, title), chart];
}

function weekChart(rows, title, valueOf) {
  const [most, step] = [Math.max(...rows.map(valueOf)), (WIDTH - LEFT) / 24];
  const label = `${title} by hour of the week`;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label });
  rows.forEach((row, index) => {
    const [[day, hour], value] = [row, valueOf(row)];
    const [x, y, time] = [LEFT + hour * step, Math.floor(index / 24) * ROW, `${String(hour).padStart(2, "0")}:00`];
    const shade = value ? { class: "cell", "fill-opacity": 0.15 + (0.85 * value) / most } : { class: "cell none" };
    const box = { x, y, width: step - 1, height: ROW - 1 };
    chart.append(svg("rect", { ...box, ...shade }, svg("title", {}, `${day} ${time}: ${format(value)}`)));
    if (hour === 0) chart.append(svg("text", { x: 0, y: y + 12 }, day.slice(0, 3)));
    if (index < 24 && hour % 6 === 0) chart.append(svg("text", { x, y: HEIGHT - 3 }, time));
  });
  return [element("h3", {}, title, element("span", { className: "muted" }, ` · strongest colour: ${format(most)}`)), chart];
}

if (byId("series")) {
  const series = JSON.parse(byId("series").textContent);
  for (const [id, draw] of [["days", dayChart], ["hours", weekChart]]) {
    byId(id).append(...measures(series[id]).flatMap((measure) => draw(series[id], ...measure)));
  }
}
