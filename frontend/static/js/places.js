// The visitor's page. Only the Geocookie is kept, never a position, and it leaves only in `send`.

import { Geocookie, GeocookieError } from "../client/geocookie.js";
import { byId, counted, element, number, setText } from "./dom.js";
import { parsePosition } from "./editor/coordinates.js";
import { request } from "./http.js";
import { areaLayer, fit, labelsFor, mapReady } from "./map.js";

const STORED = "geocookie";
const SENDING_SECONDS = 60;
const CELL_STYLE = { color: "#b91c1c", weight: 2, fillOpacity: 0.45, interactive: false };

const map = await mapReady;
const leaked = L.layerGroup();
let cookie = new Geocookie();

/** Runs one of the visitor's actions, and shows what it says or why it failed. */
async function attempt(action) {
  byId("trouble").hidden = true;
  setText(byId("status"), "");
  try {
    setText(byId("status"), (await action()) ?? "");
  } catch (error) {
    byId("trouble").hidden = false;
    setText(byId("trouble"), error.message);
  }
}

function drawAreas() {
  const areas = JSON.parse(byId("public-areas").textContent);
  const layers = new Map(areas.map((area) => [area, areaLayer(area, { bubblingMouseEvents: true })]));
  fit(map, L.featureGroup([...layers.values()]).addTo(map));
  for (const label of labelsFor(areas, (area) => layers.get(area))) label.addTo(map);
}

function use(next) {
  cookie = next;
  byId("send").disabled = cookie.isEmpty;
  byId("answer").replaceChildren();
  drawLeak();
}

function load() {
  const text = localStorage.getItem(STORED);
  use(text ? Geocookie.parse(text) : new Geocookie());
}

function add(place) {
  const { lat, lng } = place.wrap();
  const isNew = cookie.add(lat, lng);
  use(cookie);
  localStorage.setItem(STORED, cookie);
  return isNew ? "Added. Nothing was sent." : "That place is in your Geocookie already.";
}

function addTyped(form) {
  const [lon, lat] = parsePosition(form.elements.place.value);
  const place = L.latLng(lat, lon);
  if (!map.getBounds().contains(place)) map.setView(place, Math.max(map.getZoom(), 14), { animate: false });
  form.reset();
  return add(place);
}

function clear() {
  use(new Geocookie());
  localStorage.removeItem(STORED);
  return "Cleared. What you already sent cannot be taken back.";
}

function drawLeak() {
  leaked.clearLayers();
  try {
    setText(byId("leak"), cookie.isEmpty ? "Nothing yet: your Geocookie is empty." : drawCells());
  } catch (error) {
    if (!(error instanceof GeocookieError)) throw error;
    setText(byId("leak"), "Zoom in to see it. This view has too many cells for this page, but not for a server.");
  }
}

function drawCells() {
  const view = map.getBounds();
  const { cells, tested } = cookie.cellsIn({ south: view.getSouth(), west: view.getWest(), north: view.getNorth(), east: view.getEast() });
  for (const { south, west, north, east } of cells) L.rectangle([[south, west], [north, east]], CELL_STYLE).addTo(leaked);
  return `From the Geocookie alone, this page tested all ${number(tested)} cells in view and found ${counted(cells.length, "cell")}, drawn in red. Anyone who receives it can do the same.`;
}

/** The browser holds it as a cookie only for this request, so no later one carries it. */
async function send(form) {
  const [sent, near] = [String(cookie), form.elements.near.value];
  const query = new URLSearchParams({ set: byId("places").dataset.set, ...(near && { near }) });
  document.cookie = cookie.toCookie(SENDING_SECONDS);
  try {
    const answer = await request(`/api/v1/places?${query}`);
    if (sent === String(cookie)) showAnswer(answer);
  } finally {
    document.cookie = new Geocookie().toCookie(0);
  }
}

function showAnswer({ places, untested }) {
  const lines = places.map(({ name, relation, false_chance: chance }) => element("p", {},
    relation === "in" ? "In " : "Near ", element("strong", {}, name), element("br"),
    element("span", { className: "muted" }, `Chance that this is false: ${inWords(chance)}.`)));
  if (untested.length) {
    const names = untested.map(({ name }) => name).join(", ");
    lines.push(element("p", { className: "notice warning" }, `Not tested, because it was too much work: ${names}.`));
  }
  byId("answer").replaceChildren(...(lines.length ? lines : [element("p", {}, "None of this set's public areas.")]));
  byId("answer").scrollIntoView({ block: "nearest" });
}

function inWords(chance) {
  if (chance < 1e-6) return "under 1 in a million";
  return chance < 0.01 ? `about 1 in ${number(Number((1 / chance).toPrecision(2)))}` : `${Math.round(100 * chance)}%`;
}

function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(() => action(event.target));
  });
}

drawAreas();
leaked.addTo(map);
map.on("moveend", drawLeak);
map.on("click", ({ latlng }) => attempt(() => add(latlng)));
onSubmit("add", addTyped);
onSubmit("ask", send);
byId("clear").addEventListener("click", () => attempt(clear));
window.addEventListener("storage", () => attempt(load));
attempt(load);
