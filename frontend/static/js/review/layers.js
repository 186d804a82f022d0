// Leaflet layers that paint squares of the map themselves. They repeat across the antimeridian, and
// their cost follows the screen, where half a million shapes would stop the browser.

/** @import { Picture } from "./picture.js" */

/** @typedef {[number, number, number, number]} Colour Red, green, blue and opacity, from 0 to 255. */
/** @typedef {{left: number, top: number, world: number, scale: number}} Square In the screen's own pixels. */
/** @typedef {{point: [number, number], radius: number, colour: string}} Ring */

const { L } = /** @type {any} */ (globalThis);
const SIDE = 256;
const OUTSIDE = -1;

/**
 * Every tile takes at least a pixel, and an outline runs wherever the answer changes.
 * @param {any} crs
 * @param {Picture} picture
 * @param {(answer: number) => Colour} fillOf
 * @param {(x: number, y: number) => Colour} outlineAt
 */
export function tilesLayer(crs, picture, fillOf, outlineAt) {
  const [wests, easts] = [picture.west, picture.east].map((side) => side.map((lng) => share(crs, 0, lng)[0]));
  const [tops, bottoms] = [picture.north, picture.south].map((side) => side.map((lat) => share(crs, lat, 0)[1]));
  return painted(crs, (context, { left, top, world, scale }) => {
    const side = context.canvas.width;
    const stride = side + 2; // with a margin, to see the outlines on the square's edge
    const answers = new Int16Array(stride * stride).fill(OUTSIDE);
    // The smallest tiles come first in the list, and are painted last.
    for (let box = tops.length - 1; box >= 0; box--) {
      const y0 = Math.round(tops[box] * world) - top + 1;
      const y1 = Math.min(Math.max(Math.round(bottoms[box] * world) - top + 1, y0 + 1), stride);
      if (y0 >= stride || y1 <= 0) continue;
      for (let turn = -1; turn <= 1; turn++) {
        const x0 = Math.round((wests[box] + turn) * world) - left + 1;
        const x1 = Math.min(Math.max(Math.round((easts[box] + turn) * world) - left + 1, x0 + 1), stride);
        if (x0 >= stride || x1 <= 0) continue;
        for (let y = Math.max(y0, 0); y < y1; y++) {
          answers.fill(picture.answers[box], y * stride + Math.max(x0, 0), y * stride + x1);
        }
      }
    }
    const image = context.createImageData(side, side);
    for (let y = 0; y < side; y++) {
      for (let x = 0; x < side; x++) {
        const at = (y + 1) * stride + x + 1;
        const answer = answers[at];
        const isEdge =
          answer !== answers[at - 1] ||
          answer !== answers[at + 1] ||
          answer !== answers[at - stride] ||
          answer !== answers[at + stride];
        if (isEdge) image.data.set(outlineAt(x / scale, y / scale), 4 * (y * side + x));
        else if (answer !== OUTSIDE) image.data.set(fillOf(answer), 4 * (y * side + x));
      }
    }
    context.putImageData(image, 0, 0);
  });
}

/**
 * Rings of one size at every zoom.
 * @param {any} crs
 * @param {Ring[]} rings
 * @param {string} halo
 */
export function ringsLayer(crs, rings, halo) {
  const places = rings.map(({ point }) => share(crs, ...point));
  return painted(crs, (context, { left, top, world, scale }) => {
    /** @param {number} at */
    const shows = (at) => Math.abs(at - context.canvas.width / 2) < context.canvas.width / 2 + 30 * scale;
    // All halos go first, or in a crowd they would rub out each other's rings.
    for (const isHalo of [true, false]) {
      context.lineWidth = (isHalo ? 4.5 : 2.5) * scale;
      rings.forEach(({ radius, colour }, index) => {
        for (const turn of [-1, 0, 1]) {
          const [x, y] = [(places[index][0] + turn) * world - left, places[index][1] * world - top];
          if (!shows(x) || !shows(y)) continue;
          context.strokeStyle = isHalo ? halo : colour;
          context.beginPath();
          context.arc(x, y, radius * scale, 0, 2 * Math.PI);
          context.stroke();
        }
      });
    }
  });
}

/**
 * @param {any} crs
 * @param {(context: CanvasRenderingContext2D, square: Square) => void} paint
 */
function painted(crs, paint) {
  const scale = devicePixelRatio > 1 ? 2 : 1;
  const side = SIDE * scale;
  /** @param {{x: number, y: number, z: number}} coordinates */
  const createTile = ({ x, y, z }) => {
    const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    paint(context, { left: x * side, top: y * side, world: worldWidth(crs) * 2 ** z * scale, scale });
    return canvas;
  };
  return Object.assign(L.gridLayer({ pane: "overlayPane", updateWhenZooming: false }), { createTile });
}

/** @param {any} crs */
const worldWidth = (crs) => (crs === L.CRS.EPSG4326 ? 2 * SIDE : SIDE);

/**
 * A position's x and y, in widths of the world.
 * @param {any} crs
 * @param {number} lat
 * @param {number} lng
 */
function share(crs, lat, lng) {
  const { x, y } = crs.latLngToPoint({ lat, lng }, 0);
  return [x / worldWidth(crs), y / worldWidth(crs)];
}
