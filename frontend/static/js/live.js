// The live map: areas shaded by their hits, a chart and a feed. Devices appear by name only.

import { barChart } from "./chart.js";
import { byId, counted, element, localTime, number, setText } from "./dom.js";
import { repeat, request } from "./http.js";
import { addBox, areaLayer, fit, labelsFor, mapReady, MOST_LABELS } from "./map.js";
import { scaleFor } from "./shading.js";

const POLL_MILLISECONDS = 750;
const urls = byId("live").dataset;
const map = await mapReady;
const shapes = L.featureGroup().addTo(map);
const labels = L.layerGroup().addTo(map);
const legend = addBox(map, "bottomright", element("div", { className: "legend" }));
const layers = new Map();
const shown = {};
let counts = {};
let drawnAreas = [];
let revision;

const refresh = repeat(() => poll().catch(showTrouble), POLL_MILLISECONDS);
byId("window").addEventListener("change", refresh);
byId("area").addEventListener("change", () => choose(byId("area").value, { move: true }));
map.on("click", () => choose(""));

async function poll() {
  const area = byId("area").value;
  const data = await request(`${urls.poll}?${new URLSearchParams({ window: byId("window").value, area })}`);
  if (data.revision !== revision) drawAreas(await request(urls.shapes));
  counts = data.counts;
  showState(data.filter.state, data.filter.message);
  ifChanged("counts", [counts, area, revision], () => showCounts(area));
  ifChanged("labels", [revision, namedAreas(area).map(({ id }) => id)], () => showLabels(area));
  ifChanged("series", data.series, showChart);
  ifChanged("feed", data.feed, showFeed);
}

function ifChanged(name, value, show) {
  const text = JSON.stringify(value);
  if (shown[name] !== text) show(value);
  shown[name] = text;
}

function showState(state, message) {
  byId("filter-state").className = `state ${state}`;
  setText(byId("filter-state"), message);
}

function showTrouble(error) {
  showState("failed", `${error.message} This page is not up to date.`);
}

function drawAreas({ revision: drawn, areas }) {
  const first = layers.size === 0;
  shapes.clearLayers();
  layers.clear();
  for (const area of areas) {
    const tooltip = () => `${area.name}: ${counted(counts[area.id] ?? 0, "hit")}`;
    const layer = areaLayer(area, { fillOpacity: 0.7 }, tooltip).on("click", () => choose(area.id));
    layers.set(String(area.id), layer.addTo(shapes));
  }
  if (first) fit(map, shapes);
  drawnAreas = areas;
  listAreas(areas);
  revision = drawn;
}

function listAreas(areas) {
  const select = byId("area");
  const chosen = select.value;
  const sorted = areas.toSorted((a, b) => a.name.localeCompare(b.name));
  select.replaceChildren(select.options[0], ...sorted.map((area) => new Option(area.name, area.id)));
  select.value = layers.has(chosen) ? chosen : "";
}

function choose(id, { move = false } = {}) {
  const layer = layers.get(String(id));
  byId("area").value = layer ? id : "";
  if (move) fit(map, layer ?? shapes);
  refresh();
}

/** All areas while they are few; otherwise the chosen one, or the busiest. */
function namedAreas(chosen) {
  if (drawnAreas.length <= MOST_LABELS) return drawnAreas;
  if (chosen) return drawnAreas.filter((area) => String(area.id) === chosen);
  const busy = drawnAreas.filter((area) => counts[area.id]);
  return busy.sort((a, b) => counts[b.id] - counts[a.id]).slice(0, 8);
}

function showLabels(chosen) {
  labels.clearLayers();
  for (const label of labelsFor(namedAreas(chosen), (area) => layers.get(String(area.id)))) label.addTo(labels);
}

function showCounts(chosen) {
  const all = Object.values(counts);
  const scale = scaleFor(Math.max(0, ...all));
  for (const [id, layer] of layers) {
    const style = { fillColor: scale.colourOf(counts[id]), weight: id === chosen ? 5 : 2 };
    if (Object.entries(style).some(([key, value]) => layer.options[key] !== value)) layer.setStyle(style);
  }
  legend.replaceChildren(element("strong", {}, "Hits"), ...scale.legend());
  const sum = all.reduce((a, b) => a + b, 0);
  const total = chosen ? (counts[chosen] ?? 0) : sum;
  const share = `${Math.round((100 * total) / (sum || 1))}% of all`;
  setText(byId("total"), number(total));
  setText(byId("total-note"), `hit${total === 1 ? "" : "s"}${chosen ? `, ${share}` : ` in ${counted(all.length, "area")}`}`);
}

function showChart(series) {
  const label = (start) => localTime(new Date(start * 1000), { seconds: false });
  const bars = series.map(([start, value]) => ({ label: label(start), value }));
  byId("chart").replaceChildren(barChart(bars, { title: "Hits over time" }));
}

function showFeed(hits) {
  // Rows that stay are not touched, so that one with the keyboard's focus keeps it.
  const feed = byId("feed");
  const wanted = new Set(hits.map(rowKey));
  for (const row of [...feed.children]) if (!wanted.has(row.dataset.key)) row.remove();
  const present = new Map([...feed.children].map((row) => [row.dataset.key, row]));
  hits.forEach((hit, index) => {
    const row = present.get(rowKey(hit)) ?? feedRow(hit, present.size > 0);
    if (feed.children[index] !== row) feed.insertBefore(row, feed.children[index] ?? null);
  });
  byId("no-hits").hidden = hits.length > 0;
}

const rowKey = (hit) => JSON.stringify([hit.id, hit.area, hit.device]);

function feedRow(hit, fresh) {
  const area = element("button", { className: "link", onclick: () => choose(hit.area_id, { move: true }) }, hit.area);
  const row = element(
    "li",
    { className: fresh ? "fresh" : "" },
    element("span", { className: "grow" }, `${hit.device} in `, area),
    element("time", { dateTime: hit.time }, localTime(new Date(hit.time))),
  );
  row.dataset.key = rowKey(hit);
  return row;
}
