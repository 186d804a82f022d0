// The areas on the map. Each has a marker or shares one, and has its outline once that can be seen.
// Only what is near the view is drawn, and nothing is worked out while the map moves.

import { counted, element, number } from "../dom.js";
import { addBox, areaLayer } from "../map.js";
import { CLOSED_COLOUR } from "../palette.js";
import { boxAround, Clusters, countsOf, labelSides, meet } from "./layout.js";
import { Markers } from "./markers.js";
import { hitsLegend, nowLegend, shadeOf, stepFor } from "./shading.js";
import { Shape } from "./shape.js";

/** @import { Area, Box, Figures } from "./types.js" */

const { L } = /** @type {any} */ (globalThis);
const [OUTLINED_FROM, ROOMY_FROM, MARGIN] = [20, 80, 120]; // pixels
const [PADDING, CLEARANCE] = [60, 24]; // pixels from the map's edge with its zoom buttons, and from the legend
const [MANY_AREAS, LONGEST_LABEL] = [100, 26];
const compact = new Intl.NumberFormat("en", { notation: "compact" });
const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = "600 12px system-ui, sans-serif";

export class Scene {
  /** @type {Map<number, Shape>} The largest first. */
  #shapes = new Map();
  /** @type {Map<number, any>} */
  #outlines = new Map();
  /** @type {Figures} */
  #figures = { counts: {}, overlaps: [], closed: {}, hits: false, chosen: null };
  #step = 1;
  #isZooming = false;

  /** @param {any} map @param {(id: number) => void} choose */
  constructor(map, choose) {
    this.map = map;
    this.choose = choose;
    this.markers = new Markers(map, (ids) => this.#open(ids));
    /** @type {HTMLElement} */
    this.legend = addBox(map, "bottomright", element("div", { className: "legend", hidden: true }));
    map.on("zoomstart zoomend", (/** @type {Event} */ { type }) => {
      this.#isZooming = type === "zoomstart";
    });
    map.on("moveend", () => this.#draw());
    new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** @param {Area[]} areas */
  setAreas(areas) {
    const isFirst = this.#shapes.size === 0;
    const project = (/** @type {number[]} */ [lon, lat]) => this.map.project([lat, lon], 0);
    this.#shapes = new Map(areas.filter(({ anchor }) => anchor).map((area) => [area.id, new Shape(area, project)]));
    for (const layer of this.#outlines.values()) layer.remove();
    this.#outlines.clear();
    this.legend.hidden = this.#shapes.size === 0;
    if (isFirst) this.fit(this.#figures.chosen ? [this.#figures.chosen] : undefined);
    this.#draw();
  }

  /** @param {Figures} figures */
  show(figures) {
    if (this.legend.firstChild && JSON.stringify(figures) === JSON.stringify(this.#figures)) return;
    this.#figures = figures;
    this.#step = stepFor(Object.values(figures.counts).reduce((a, b) => Math.max(a, b), 0));
    const hasClosed = Object.keys(figures.closed).length > 0;
    const rows = figures.hits ? [element("strong", {}, "Hits"), ...hitsLegend(this.#step)] : nowLegend(hasClosed);
    this.legend.replaceChildren(...rows);
    this.#draw();
  }

  /** Brings these areas into view, or all of them. @param {number[]} [ids] */
  fit(ids = [...this.#shapes.keys()]) {
    const corners = ids.flatMap((id) => {
      const box = this.#shapes.get(id)?.extent;
      return box ? [this.map.unproject([box.left, box.top], 0), this.map.unproject([box.right, box.bottom], 0)] : [];
    });
    this.map.invalidateSize();
    if (!corners.length) return;
    const bounds = L.latLngBounds(corners);
    const padding = { paddingTopLeft: [PADDING, PADDING], paddingBottomRight: this.#clearOfLegend(bounds) };
    this.map.fitBounds(bounds, { ...padding, maxZoom: ids.length > 1 ? 18 : 16, animate: false });
  }

  /** The padding that keeps the areas beside the legend, or above it if that shows them larger. @param {any} bounds */
  #clearOfLegend(bounds) {
    const map = this.map.getContainer().getBoundingClientRect();
    const legend = this.legend.getBoundingClientRect();
    const beside = L.point(map.right - legend.left + CLEARANCE, PADDING);
    const above = L.point(PADDING, map.bottom - legend.top + CLEARANCE);
    const zoom = (/** @type {any} */ padding) => this.map.getBoundsZoom(bounds, false, padding.add([PADDING, PADDING]));
    return beside.x < map.width / 2 && zoom(beside) >= zoom(above) ? beside : above;
  }

  /** A cluster that zooming cannot part gives its areas in turn. @param {number[]} ids */
  #open(ids) {
    const zoom = this.map.getZoom();
    if (ids.length > 1) this.fit(ids);
    if (this.map.getZoom() <= zoom) this.choose(ids[(ids.indexOf(this.#figures.chosen ?? 0) + 1) % ids.length]);
  }

  #draw() {
    if (this.#isZooming) return;
    const scale = 2 ** this.map.getZoom();
    const { min, max } = this.map.getPixelBounds();
    const view = { left: min.x, top: min.y, right: max.x, bottom: max.y };
    const near = { left: min.x - MARGIN, top: min.y - MARGIN, right: max.x + MARGIN, bottom: max.y + MARGIN };
    const shapes = [...this.#shapes.values()];
    this.#outline(shapes.filter((shape) => shape.size * scale >= OUTLINED_FROM && meet(shape.box(scale), near)));
    const clusters = this.#cluster(shapes, scale, view).filter(({ at }) => meet(boxAround(at, 1, 1), near));
    this.#mark(clusters, view);
  }

  /**
   * Counts play no part, so clusters hold still as devices come and go. A small area has one place
   * for its marker. A large one comes later, and looks for room within its outline.
   * @param {Shape[]} shapes @param {number} scale @param {Box} view
   */
  #cluster(shapes, scale, view) {
    const clusters = new Clusters(shapes.length > MANY_AREAS ? 64 : 36);
    for (const shape of shapes.toReversed()) {
      let at = shape.middle(scale);
      if (shape.size * scale >= ROOMY_FROM && meet(shape.box(scale), view)) {
        let first;
        for (const spot of shape.spots(scale, view)) {
          first ??= spot;
          if (clusters.near(spot)) continue;
          first = spot;
          break;
        }
        at = first ?? at;
      }
      clusters.add(shape.area.id, at);
    }
    return clusters.all;
  }

  /** @param {import("./layout.js").Cluster[]} clusters @param {Box} view */
  #mark(clusters, view) {
    const { counts, overlaps, closed, hits, chosen } = this.#figures;
    const totals = countsOf(clusters, counts, overlaps);
    const marks = clusters.map(({ at, ids }, index) => {
      const count = totals[index];
      const busiest = ids.reduce((a, b) => ((counts[b] ?? 0) > (counts[a] ?? 0) ? b : a));
      const { area } = /** @type {Shape} */ (this.#shapes.get(busiest));
      const figure = count ? (count < 10_000 ? number(count) : compact.format(count)) : "";
      const isClosed = !hits && ids.every((id) => closed[id]);
      const more = ids.length > 1 ? ` +${number(ids.length - 1)}` : "";
      const label = shortened(area.name) + more + (isClosed ? " (closed)" : "");
      const box = count ? boxAround(at, Math.max(28, 14 + 8 * figure.length), 28) : boxAround(at, 16, 16);
      const isChosen = ids.includes(chosen ?? 0);
      return {
        at,
        ids,
        count,
        area,
        figure,
        label,
        box,
        isChosen,
        isClosed,
        width: ruler.measureText(label).width + 10,
      };
    });
    marks.sort((a, b) => Number(b.isChosen) - Number(a.isChosen) || b.count - a.count);
    const sides = labelSides(marks, view, marks.length > 30 ? 16 : 30, this.#controls(view));
    this.markers.show(
      marks.map(({ at, ids, count, area, figure, label, box, isChosen, isClosed }, index) => {
        const isSeveral = ids.length > 1;
        const name = isSeveral ? `${area.name} and ${counted(ids.length - 1, "more area")}` : area.name;
        const shade = hits && `shade-${shadeOf(count, this.#step)}`;
        const classes = [sides[index], isSeveral && "several", !count && "vacant", isChosen && "chosen", shade];
        const closure = isClosed ? (isSeveral ? "closed" : closed[area.id]) : "";
        return {
          ids,
          position: this.map.unproject([at.x, at.y]),
          figure,
          label: sides[index] ? label : "",
          name: `${label}: ${this.#inWords(count, closure, figure)}`,
          description: `${name}: ${this.#inWords(count, closure)}`,
          classes: [...classes, isClosed && "closed"].filter(Boolean).join(" "),
          colour: isSeveral ? "" : area.colour,
          inView: meet(box, view),
        };
      }),
    );
  }

  /** @param {Box} view @returns {Box[]} */
  #controls(view) {
    /** @type {HTMLElement} */
    const container = this.map.getContainer();
    const origin = container.getBoundingClientRect();
    const [dx, dy] = [view.left - origin.x, view.top - origin.y];
    return [...container.querySelectorAll(".leaflet-control")].map((control) => {
      const { left, top, right, bottom } = control.getBoundingClientRect();
      return { left: left + dx, top: top + dy, right: right + dx, bottom: bottom + dy };
    });
  }

  /** @param {Shape[]} shapes The largest first, so that the smallest lies on top. */
  #outline(shapes) {
    const { counts, closed, hits, chosen } = this.#figures;
    const wanted = new Set(shapes.map(({ area }) => area.id));
    for (const [id, layer] of this.#outlines) {
      if (wanted.has(id)) continue;
      layer.remove();
      this.#outlines.delete(id);
    }
    const shades = hits
      ? [...this.legend.querySelectorAll(".key")].map((key) => getComputedStyle(key).backgroundColor)
      : [];
    let isCovered = false;
    for (const { area } of shapes) {
      const count = counts[area.id] ?? 0;
      const colour = closed[area.id] && !hits ? CLOSED_COLOUR : area.colour;
      const style = {
        color: colour,
        fillColor: hits ? shades[shadeOf(count, this.#step)] : colour,
        fillOpacity: hits ? 0.7 : count || closed[area.id] ? 0.25 : 0.06,
        weight: area.id === chosen ? 4 : count ? 2 : 1.5,
        dashArray: count ? "" : "4 4",
      };
      const layer = this.#outlines.get(area.id);
      if (!layer) this.#addOutline(area, style);
      else if (Object.entries(style).some(([key, value]) => layer.options[key] !== value)) layer.setStyle(style);
      if (layer && isCovered) layer.bringToFront();
      isCovered ||= !layer;
    }
  }

  /** @param {Area} area @param {object} style */
  #addOutline(area, style) {
    const tooltip = () =>
      `${area.name}: ${this.#inWords(this.#figures.counts[area.id] ?? 0, this.#figures.closed[area.id])}`;
    const layer = areaLayer(area, style, tooltip).on("click", () => this.choose(area.id));
    this.#outlines.set(area.id, layer.addTo(this.map));
  }

  /** @param {number} count @param {string} closure @param {string} figure The count as it is written. */
  #inWords(count, closure = "", figure = number(count)) {
    if (this.#figures.hits) return `${figure || 0} hit${count === 1 ? "" : "s"}`;
    if (!count) return closure || "no one inside";
    return closure ? `${figure} inside, ${closure}` : `${figure} inside`;
  }
}

/** @param {string} name */
function shortened(name) {
  const letters = [...name];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
}
