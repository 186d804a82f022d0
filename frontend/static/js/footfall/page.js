// The footfall page's charts, and its flows as lines on the map.

import { byId, element } from "../dom.js";
import { areaLayer, fit, labelsFor, mapReady } from "../map.js";
import { themeColour } from "../palette.js";
import { intervalChart, inWords } from "./intervals.js";

const [THINNEST, WIDEST] = [1.5, 14];
const figures = JSON.parse(byId("figures").textContent);

/** Drawn at the width that it is shown at, so that its text keeps one size. */
function chart(box, series, title, height) {
  let width = 0;
  new ResizeObserver(() => {
    if (box.clientWidth === width) return;
    width = box.clientWidth;
    requestAnimationFrame(() => box.replaceChildren(intervalChart(series, title, width, height)));
  }).observe(box);
}

function drawFlows(map, { areas, lines }) {
  const layers = new Map(areas.map((area) => [area.id, areaLayer(area).addTo(map)]));
  const names = new Map(areas.map((area) => [area.id, area.name]));
  const most = Math.max(...lines.map((line) => line.value));
  fit(map, L.featureGroup([...layers.values()]));
  for (const line of lines) {
    const ends = line.ends.map((id) => layers.get(id).getBounds().getCenter());
    const words = `${line.ends.map((id) => names.get(id)).join(" and ")}: ${inWords(line)}`;
    const weight = Math.max((WIDEST * line.value) / most, THINNEST);
    L.polyline(ends, { color: themeColour(line.partial ? "warn" : "accent"), opacity: 0.6, weight })
      .bindTooltip(element("span", {}, words), { sticky: true })
      .addTo(map);
  }
  // A lone inner ring has no outermost one to be named by.
  const named = areas.map((area) => ({ ...area, ring: undefined }));
  for (const label of labelsFor(named, (area) => layers.get(area.id))) label.addTo(map);
}

for (const row of figures.counts) chart(byId(`counts-${row.id}`), row, `People in ${row.name}, by period`, 150);
if (byId("returns")) chart(byId("returns"), figures.returns, "People by the number of days on which they came", 220);
if (byId("map")) drawFlows(await mapReady, figures.map);
