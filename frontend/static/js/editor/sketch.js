// Clicking out a new shape. It takes clicks and taps only, so the map can still be dragged.

import { themeColour } from "../palette.js";
import { box, layerOf, metres, point, polygon, toLatLng, toPosition } from "./geometry.js";

const SAME_SPOT = 10; // pixels
const FIRST_RING_COUNT = 3;
const STYLE = { weight: 2, dashArray: "5 5", fillOpacity: 0.08, interactive: false };
const ROUND_HINTS = ["Click the centre.", "Click the edge."];
const HINTS = {
  polygon: ["Click the first corner.", "Click the next corner.", "Click the next corner.",
    "Click more corners, or the first or last one to finish."],
  rectangle: ["Click one corner.", "Click the opposite corner."],
  circle: ROUND_HINTS,
  rings: ROUND_HINTS,
};

export class Sketch {
  #clicks = [];
  #events = { click: ({ latlng }) => this.#add(latlng), mousemove: ({ latlng }) => this.#draw(latlng) };

  constructor(map, tool, { renderer, onStep, onDone }) {
    Object.assign(this, { map, tool, onStep, onDone, style: { ...STYLE, color: themeColour("ink"), renderer } });
    this.layers = L.layerGroup().addTo(map);
    map.on(this.#events).getContainer().classList.add("sketching");
    map.doubleClickZoom.disable();
  }

  get started() {
    return this.#clicks.length > 0;
  }

  get canFinish() {
    return this.#clicks.length >= 3;
  }

  get hint() {
    return HINTS[this.tool][this.#clicks.length] ?? HINTS[this.tool].at(-1);
  }

  stop() {
    this.layers.remove();
    this.map.off(this.#events).getContainer().classList.remove("sketching");
  }

  finish() {
    if (this.canFinish) this.onDone(this.#shape(this.#clicks));
  }

  undo() {
    this.#clicks.pop();
    this.#draw();
    this.onStep();
  }

  /** A shape of a few cells in the middle of the map, for its coordinates to be typed over. */
  starter(cellSize) {
    const { lat, lng } = this.map.getCenter();
    const at = (east, north) => L.latLng(lat + 3 * cellSize * north, lng + 3 * cellSize * east);
    if (this.tool === "polygon") return this.#shape([at(-1, -1), at(1, -1), at(0, 1)]);
    return this.#shape(this.tool === "rectangle" ? [at(-1, -1), at(1, 1)] : [at(0, 0), at(0, 1)]);
  }

  #add(latlng) {
    const pixel = (place) => this.map.latLngToContainerPoint(place);
    const isAt = (click) => click && pixel(click).distanceTo(pixel(latlng)) < SAME_SPOT;
    if (isAt(this.#clicks[0]) || isAt(this.#clicks.at(-1))) return this.finish();
    this.#clicks.push(latlng);
    if (this.tool !== "polygon" && this.#clicks.length === 2) return this.onDone(this.#shape(this.#clicks));
    this.#draw();
    this.onStep();
  }

  #shape(clicks) {
    const positions = clicks.map(toPosition);
    if (this.tool === "polygon" || this.tool === "rectangle") {
      const corners = this.tool === "polygon" ? positions : box(...positions);
      return { geometry: polygon(corners), radius: null, rings: null };
    }
    const rings = this.tool === "rings" ? FIRST_RING_COUNT : null;
    return { geometry: point(positions[0]), radius: metres(toLatLng(positions[0]), clicks[1]), rings };
  }

  #draw(pointer) {
    this.layers.clearLayers();
    const clicks = pointer ? [...this.#clicks, pointer] : this.#clicks;
    if (clicks.length > 1) this.layers.addLayer(layerOf(this.#shape(clicks), this.style));
    const dot = { ...this.style, radius: 5, dashArray: null, fillColor: themeColour("paper"), fillOpacity: 1 };
    for (const click of this.#clicks) this.layers.addLayer(L.circleMarker(click, dot));
  }
}
