// The map that django-leaflet sets up, and what every page draws on it.

import { element } from "./dom.js";

export const MOST_LABELS = 40;
export const CLOSEST_FIT = 17; // a zoom level

// One canvas stays smooth where a thousand SVG paths do not.
// A label that lingered to fade would crowd out the one that replaces it.
L.Map.mergeOptions({ preferCanvas: true, zoomSnap: 0.5, fadeAnimation: false });

export const mapReady = new Promise((resolve) => {
  window.addEventListener("map:init", ({ detail: { map } }) => {
    noteMissingTiles(map);
    map.on("zoomend tooltipopen", () => requestAnimationFrame(() => hideCrowdedLabels(map)));
    resolve(map);
  });
});

export function addBox(map, position, node) {
  node.classList.add("map-box");
  Object.assign(L.control({ position }), { onAdd: () => node }).addTo(map);
  return node;
}

// Leaflet's own circle knows its bounds only while it is on a map.
const Circle = L.Circle.extend({
  getBounds() {
    return this.getLatLng().toBounds(2 * this.getRadius());
  },
});

/** Leaflet reads a string as markup, so names are always handed over as nodes. */
export function areaLayer(area, style = {}, tooltip = () => area.name) {
  const { coordinates, radius } = area.outline;
  const options = {
    color: area.colour,
    weight: 2,
    smoothFactor: 0.2,
    bubblingMouseEvents: false,
    ...style,
  };
  const layer = radius
    ? new Circle(L.GeoJSON.coordsToLatLng(coordinates), { ...options, radius })
    : L.GeoJSON.geometryToLayer(area.outline, options);
  return layer.bindTooltip(() => element("span", {}, tooltip()), { sticky: true });
}

/** Names under the areas, while they are few. Of a set of rings, the outermost stands for all. */
export function labelsFor(areas, layerOf) {
  if (areas.length > MOST_LABELS) return [];
  return areas.filter((area) => !(area.ring < area.rings)).map((area) => {
    const bounds = layerOf(area).getBounds();
    return L.tooltip({ permanent: true, direction: "center", className: "label", offset: [0, 9] })
      .setLatLng([bounds.getSouth(), bounds.getCenter().lng])
      .setContent(element("span", {}, area.ring ? area.name.replace(/, ring \d+$/, "") : area.name, area.closed ? " (closed)" : ""));
  });
}

export function fit(map, layer) {
  const bounds = layer.getBounds();
  if (bounds.isValid()) map.fitBounds(bounds, { padding: [36, 36], maxZoom: CLOSEST_FIT, animate: false });
}

function hideCrowdedLabels(map) {
  const labels = [...map.getPane("tooltipPane").querySelectorAll(".label")];
  const boxes = labels.map((label) => label.getBoundingClientRect());
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const kept = [];
  boxes.forEach((box, index) => {
    const crowded = kept.some((other) => meet(box, other));
    labels[index].style.visibility = crowded ? "hidden" : "";
    if (!crowded) kept.push(box);
  });
}

function noteMissingTiles(map) {
  const note = element("div", { hidden: true }, "The background map cannot be loaded.");
  addBox(map, "topright", note);
  map.eachLayer((layer) => {
    layer.on("tileerror", () => (note.hidden = false));
    layer.on("tileload", () => (note.hidden = true));
  });
}
