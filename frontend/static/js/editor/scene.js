// What lies on the map: the stored areas, the grid, and the open area with its cells.
// All of it is drawn on the copy of the world that the user is looking at.

import { areaLayer, labelsFor } from "../map.js";
import { CLOSED_COLOUR, themeColour } from "../palette.js";
import { boundsOf, layerOf, shifted, toLatLng, turnsTo } from "./geometry.js";

const NARROWEST_CELL = 9; // pixels

export class Scene {
  #areas = [];
  #hidden = () => false;
  #placed = new Map();

  constructor(map, cellSize, onPick) {
    Object.assign(this, { map, cellSize, onPick });
    // A canvas of its own, so that a drag does not repaint a thousand stored areas.
    map.createPane("draft").classList.add("draft-pane");
    this.renderer = L.canvas({ pane: "draft" });
    this.stored = L.featureGroup().addTo(map);
    [this.labels, this.grid, this.cells, this.shape] = [0, 0, 0, 0].map(() => L.layerGroup().addTo(map));
    map.on("moveend", () => {
      this.#drawGrid();
      if (this.#areas.some((area) => this.#turns(area) !== this.#placed.get(area).turns)) this.#drawAreas();
    });
    this.#drawGrid();
  }

  showAreas(areas) {
    this.#areas = areas;
    this.#placed = new Map(areas.map((area) => [area, { middle: boundsOf(area).getCenter().lng }]));
    this.#drawAreas();
  }

  hideAreas(test) {
    this.#hidden = test;
    this.#drawAreas();
  }

  showShape(draft) {
    this.shape.clearLayers();
    if (draft) this.shape.addLayer(layerOf(draft, { color: draft.colour, weight: 3, fill: false, renderer: this.renderer }));
  }

  showCells(draft, { parts = [], near } = {}) {
    this.cells.clearLayers();
    const base = { interactive: false, renderer: this.renderer, smoothFactor: 0 };
    for (const { outline, ring } of parts.filter((part) => part.cells)) {
      const style = { ...base, color: draft.colour, weight: 1, fillOpacity: ring % 2 ? 0.42 : 0.24 };
      const layer = L.GeoJSON.geometryToLayer(outline, style);
      const turns = turnsTo(boundsOf(draft).getCenter().lng, layer.getBounds().getCenter().lng);
      this.cells.addLayer(turns ? L.GeoJSON.geometryToLayer(shifted(outline, turns), style) : layer);
    }
    if (near) this.cells.addLayer(L.circleMarker(toLatLng(near), { ...base, color: themeColour("bad"), radius: 16 }));
  }

  #turns(area) {
    return turnsTo(this.map.getCenter().lng, this.#placed.get(area).middle);
  }

  #drawAreas() {
    this.stored.clearLayers();
    this.labels.clearLayers();
    for (const area of this.#areas) this.#placed.get(area).turns = this.#turns(area);
    const shown = this.#areas.filter((area) => !this.#hidden(area));
    const layers = new Map(shown.map((area) => [area, this.#layer(area).addTo(this.stored)]));
    for (const label of labelsFor(shown, (area) => layers.get(area))) this.labels.addLayer(label);
  }

  #layer(area) {
    const { turns } = this.#placed.get(area);
    const placed = turns ? { ...area, outline: shifted(area.outline, turns) } : area;
    const style = area.closed ? { color: CLOSED_COLOUR, fillOpacity: 0.25, dashArray: "4 4" } : { fillOpacity: 0.15 };
    const tooltip = () => (area.closed ? `${area.name}: ${area.closed}` : area.name);
    return areaLayer(placed, { ...style, bubblingMouseEvents: true }, tooltip).on("click", () => this.onPick(area));
  }

  #drawGrid() {
    this.grid.clearLayers();
    const size = this.cellSize;
    const fits = this.map.project([0, size]).x - this.map.project([0, 0]).x >= NARROWEST_CELL;
    if (!this.map.getContainer().classList.toggle("gridded", fits)) return;
    const [west, south, east, north] = this.map.getBounds().pad(0.1).toBBoxString().split(",").map(Number);
    const lines = [];
    for (let x = Math.ceil(west / size) * size; x < east; x += size) lines.push([[south, x], [north, x]]);
    for (let y = Math.ceil(south / size) * size; y < north; y += size) lines.push([[y, west], [y, east]]);
    const style = { color: themeColour("ink"), weight: 1, opacity: 0.14, interactive: false, renderer: this.renderer };
    this.grid.addLayer(L.polyline(lines, style));
  }
}
