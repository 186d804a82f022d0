// An area's geometry on the screen. It is projected once, at zoom 0, and then only scaled.

import { boxAround, within } from "./layout.js";

/** @import { Area, Box, Point } from "./types.js" */

const STEPS = [0.5, 0.3, 0.7, 0.1, 0.9];
const MARKER_ROOM = 40;
const METRES_PER_DEGREE = 111_195;
/** The corners that stand for a circle when its marker is placed. */
const COMPASS = Array.from({ length: 17 }, (_, n) => [Math.cos((n * Math.PI) / 8), Math.sin((n * Math.PI) / 8)]);

/** @param {Area["outline"]} outline @returns {number[][][]} */
function ringsOf({ type, coordinates, radius }) {
  if (!radius) return type === "Polygon" ? coordinates : coordinates.flat();
  const [lon, lat] = coordinates;
  const height = radius / METRES_PER_DEGREE;
  const width = height / Math.cos((lat * Math.PI) / 180);
  return [COMPASS.map(([east, north]) => [lon + east * width, lat + north * height])];
}

export class Shape {
  /** @param {Area} area @param {(position: number[]) => Point} project */
  constructor(area, project) {
    const rings = ringsOf(area.outline);
    this.area = area;
    this.rings = rings.map((ring) => ring.map(project));
    this.anchor = project(area.anchor ?? rings[0][0]);
    /** @type {Box} */
    this.extent = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    for (const { x, y } of this.rings.flat()) {
      const { left, top, right, bottom } = this.extent;
      this.extent = {
        left: Math.min(left, x),
        top: Math.min(top, y),
        right: Math.max(right, x),
        bottom: Math.max(bottom, y),
      };
    }
    this.size = Math.max(this.extent.right - this.extent.left, this.extent.bottom - this.extent.top);
  }

  /** @param {number} scale @returns {Box} */
  box(scale) {
    const { left, top, right, bottom } = this.extent;
    return { left: left * scale, top: top * scale, right: right * scale, bottom: bottom * scale };
  }

  /** @param {number} scale */
  middle(scale) {
    return { x: this.anchor.x * scale, y: this.anchor.y * scale };
  }

  /**
   * Points in view where its marker could stand, the best first: its middle, others inside, its edge.
   * @param {number} scale @param {Box} view @returns {Generator<Point>}
   */
  *spots(scale, view) {
    const shows = (/** @type {Point} */ at) => within(boxAround(at, MARKER_ROOM, MARKER_ROOM), view);
    if (shows(this.middle(scale))) yield this.middle(scale);
    const box = this.box(scale);
    const [left, right] = [Math.max(box.left, view.left), Math.min(box.right, view.right)];
    const [top, bottom] = [Math.max(box.top, view.top), Math.min(box.bottom, view.bottom)];
    for (const across of STEPS) {
      for (const down of STEPS) {
        const at = { x: left + across * (right - left), y: top + down * (bottom - top) };
        if (shows(at) && this.#contains(at.x / scale, at.y / scale)) yield at;
      }
    }
    for (const { x, y } of this.rings.flat()) {
      const at = { x: x * scale, y: y * scale };
      if (shows(at)) yield at;
    }
  }

  /** By the number of edges that a ray from the point crosses. @param {number} x @param {number} y */
  #contains(x, y) {
    let inside = false;
    for (const ring of this.rings) {
      for (let index = 1; index < ring.length; index++) {
        const [a, b] = [ring[index - 1], ring[index]];
        if (a.y > y !== b.y > y && x < a.x + ((y - a.y) / (b.y - a.y)) * (b.x - a.x)) inside = !inside;
      }
    }
    return inside;
  }
}
