// Where markers and their labels go, in pixels. It knows nothing of Leaflet or of the page.

/** @import { Box, Counts, Overlaps, Point } from "./types.js" */
/** @typedef {{ at: Point, ids: number[] }} Cluster */
/** @typedef {"right" | "left" | "below" | "above"} Side */

const LABEL_HEIGHT = 18;
/** @type {Side[]} */
const SIDES = ["right", "left", "below", "above"];

/** Markers that keep `gap` pixels apart. An area that comes too close to one joins it. */
export class Clusters {
  /** @type {Cluster[]} */
  all = [];
  /** @type {Map<string, Cluster>} No square of the gap's size can hold two. */
  #squares = new Map();

  /** @param {number} gap */
  constructor(gap) {
    this.gap = gap;
  }

  /** @param {number} id @param {Point} at */
  add(id, at) {
    const near = this.near(at);
    if (near) return void near.ids.push(id);
    const cluster = { at, ids: [id] };
    this.all.push(cluster);
    this.#squares.set(`${Math.floor(at.x / this.gap)} ${Math.floor(at.y / this.gap)}`, cluster);
  }

  /** The nearest marker that leaves no room for one at this point. @param {Point} at */
  near({ x, y }) {
    const [column, row] = [Math.floor(x / this.gap), Math.floor(y / this.gap)];
    let [nearest, least] = [/** @type {Cluster | undefined} */ (undefined), this.gap];
    for (let square = 0; square < 9; square++) {
      const other = this.#squares.get(`${column - 1 + (square % 3)} ${row - 1 + Math.floor(square / 3)}`);
      const distance = other ? Math.max(Math.abs(other.at.x - x), Math.abs(other.at.y - y)) : least;
      if (distance < least) [nearest, least] = [other, distance];
    }
    return nearest;
  }
}

/**
 * The count of each cluster. A device that is in several of its areas counts once.
 * @param {Cluster[]} clusters @param {Counts} counts @param {Overlaps} overlaps
 */
export function countsOf(clusters, counts, overlaps) {
  const totals = clusters.map(({ ids }) => ids.reduce((sum, id) => sum + (counts[id] ?? 0), 0));
  const indexOf = new Map(clusters.flatMap(({ ids }, index) => ids.map((id) => [id, index])));
  for (const [areas, devices] of overlaps) {
    const seen = new Set();
    for (const index of areas.map((id) => indexOf.get(id))) {
      if (index !== undefined && seen.has(index)) totals[index] -= devices;
      seen.add(index);
    }
  }
  return totals;
}

/**
 * The side on which each marker's label fits, if any. Earlier markers choose first, and the first
 * always gets one. The label of an occupied area may cover an empty one's marker, as a last resort.
 * @param {{ box: Box, width: number, count: number }[]} markers @param {Box} view @param {number} most
 * @param {Box[]} controls What lies over the map.
 * @returns {(Side | undefined)[]}
 */
export function labelSides(markers, view, most, controls) {
  /** @type {Box[]} */
  const labels = [];
  const all = markers.map(({ box }) => box);
  const occupied = markers.filter(({ count }) => count).map(({ box }) => box);
  return markers.map(({ box, width, count }) => {
    if (labels.length >= most || !meet(box, view)) return undefined;
    const fitting = (/** @type {Box[]} */ obstacles) =>
      SIDES.find((side) => {
        const label = beside(box, width, side);
        const hit = (/** @type {Box} */ other) => meet(label, other);
        return within(label, view) && ![labels, controls, obstacles].some((boxes) => boxes.some(hit));
      });
    const side = fitting(all) ?? (count ? fitting(occupied) : undefined) ?? (labels.length ? undefined : fitting([]));
    if (side) labels.push(beside(box, width, side));
    return side;
  });
}

/** @param {Point} centre @param {number} width @param {number} height @returns {Box} */
export function boxAround({ x, y }, width, height) {
  return { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 };
}

/** @param {Box} a @param {Box} b */
export const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** @param {Box} a @param {Box} b */
export const within = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;

/** @param {Box} box @param {number} width @param {Side} side */
function beside({ left, top, right, bottom }, width, side) {
  const [x, y] = [(left + right) / 2, (top + bottom) / 2];
  const [across, down] = [width / 2 + 3, LABEL_HEIGHT / 2 + 2];
  const centres = {
    right: { x: right + across, y },
    left: { x: left - across, y },
    below: { x, y: bottom + down },
    above: { x, y: top - down },
  };
  return boxAround(centres[side], width, LABEL_HEIGHT);
}
