// The review's map. A street map ends at 85 degrees, so places nearer a pole get a plain one.

import { element } from "../dom.js";
import { themeColour } from "../palette.js";
import { ringsLayer, tilesLayer } from "./layers.js";
import { Picture } from "./picture.js";

/** @import { Colour, Ring } from "./layers.js" */
/** @import { Place, Review } from "./types.js" */

const { L } = /** @type {any} */ (globalThis);
const LAST_LATITUDE = 85.05;
const [RING, SMALLEST_RING, CHOSEN_RING] = [9, 15, 22]; // pixels
const FIT = { padding: [40, 40], maxZoom: 18, animate: false };

export class Scene {
  /** @type {any} */ #map;
  /** @type {any} */ #previousLayer;
  /** @type {any} */ #chosenLayer;
  #showsPrevious = false;
  #node;
  #review;
  #picture;
  #previous;

  /**
   * @param {HTMLElement} node
   * @param {Review} review
   */
  constructor(node, review) {
    this.#node = node;
    this.#review = review;
    this.#picture = new Picture(review.picture);
    this.#previous = review.previous && new Picture(review.previous);
    this.showAll();
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      const view = [this.#map.getCenter(), this.#map.getZoom()];
      this.#draw(this.#map.options.crs);
      this.#map.setView(...view);
    });
  }

  showAll() {
    const corners = this.#picture.corners ?? this.#previous?.corners;
    if (corners) this.#fit(corners, corners[0][0] > LAST_LATITUDE || corners[1][0] < -LAST_LATITUDE);
    else this.#fit(L.latLngBounds([-60, -170], [70, 170]), false);
  }

  /** @param {Place} place */
  show({ point, bounds: [south, west, north, east] }) {
    this.#fit(L.latLngBounds([south, west], [north, east]), Math.abs(point[0]) > LAST_LATITUDE);
    const ring = { point, radius: CHOSEN_RING, colour: themeColour("good") };
    this.#chosenLayer = ringsLayer(this.#map.options.crs, [ring], themeColour("paper")).setZIndex(4).addTo(this.#map);
  }

  /** @param {boolean} shown */
  showPrevious(shown) {
    this.#showsPrevious = shown;
    if (!this.#previous) return;
    const [line, none] = [colourOf(themeColour("accent"), 255), colourOf(themeColour("accent"), 0)];
    /** @type {(x: number, y: number) => Colour} */
    const dashes = (x, y) => (Math.floor((x + y) / 4) % 4 ? line : none);
    this.#previousLayer ??= tilesLayer(this.#map.options.crs, this.#previous, () => none, dashes).setZIndex(2);
    if (shown) this.#previousLayer.addTo(this.#map);
    else this.#previousLayer.remove();
  }

  /**
   * @param {unknown} bounds
   * @param {boolean} isPolar
   */
  #fit(bounds, isPolar) {
    const crs = isPolar ? L.CRS.EPSG4326 : L.CRS.EPSG3857;
    if (this.#map?.options.crs !== crs) this.#draw(crs);
    this.#chosenLayer?.remove();
    this.#map.closePopup().fitBounds(bounds, FIT);
  }

  /** @param {any} crs */
  #draw(crs) {
    this.#map?.remove();
    this.#previousLayer = this.#chosenLayer = null;
    const map = L.map(this.#node, { crs, minZoom: 0, maxZoom: 20, fadeAnimation: false, zoomAnimation: false });
    this.#map = map;
    this.#addBackground();
    L.control.scale({ imperial: false }).addTo(map);
    // Steps of 108 degrees visit all ten hues, and put those of neighbouring numbers far apart.
    const fills = Array.from({ length: 10 }, (_, shade) => colourOf(`hsl(${200 + 108 * shade} 75% 52%)`, 115));
    const [ink, { shades }] = [colourOf(themeColour("ink"), 210), this.#review];
    /** @param {number} answer */
    const fillOf = (answer) => fills[shades[answer]];
    map.addLayer(tilesLayer(crs, this.#picture, fillOf, () => ink).setZIndex(1));
    map.addLayer(ringsLayer(crs, ringsOf(this.#review), themeColour("paper")).setZIndex(3));
    map.on("click", (/** @type {any} */ { latlng }) => map.openPopup(this.#describe(latlng.wrap()), latlng));
    if (this.#showsPrevious) this.showPrevious(true);
  }

  #addBackground() {
    const { tileUrl, attribution } = this.#node.dataset;
    const isPolar = this.#map.options.crs === L.CRS.EPSG4326;
    const text = isPolar ? "There is no street map this near a pole." : "The street map cannot be loaded.";
    const note = element("div", { className: "map-box" }, text);
    Object.assign(L.control({ position: "topright" }), { onAdd: () => note }).addTo(this.#map);
    if (isPolar || !tileUrl) return;
    note.hidden = true;
    // OpenStreetMap refuses requests without a referrer.
    L.tileLayer(tileUrl, { attribution, maxZoom: 20, maxNativeZoom: 19, referrerPolicy: "strict-origin" })
      .on("tileerror tileload", (/** @type {{type: string}} */ { type }) => {
        note.hidden = type === "tileload";
      })
      .addTo(this.#map);
  }

  /**
   * Leaflet reads a string as markup, so names are handed over as nodes.
   * @param {{lat: number, lng: number}} position
   */
  #describe(position) {
    const node = element("div", {}, element("strong", {}, this.#picture.answerAt(position)));
    if (this.#previous) node.append(element("div", {}, `Before: ${this.#previous.answerAt(position)}`));
    return node;
  }
}

/**
 * Warnings are painted over notes, and the smallest piece over all.
 * @param {Review} review
 * @returns {Ring[]}
 */
function ringsOf({ flags, smallest }) {
  const rings = flags.toReversed().flatMap(({ level, places }) => {
    const colour = themeColour(level === "warning" ? "bad" : "muted");
    return places.map(({ point }) => ({ point, radius: RING, colour }));
  });
  return smallest ? [...rings, { point: smallest.point, radius: SMALLEST_RING, colour: themeColour("ink") }] : rings;
}

/**
 * @param {string} css
 * @param {number} opacity
 * @returns {Colour}
 */
function colourOf(css, opacity) {
  const context = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  Object.assign(context, { fillStyle: css }).fillRect(0, 0, 1, 1);
  const [red, green, blue] = context.getImageData(0, 0, 1, 1).data;
  return [red, green, blue, opacity];
}
