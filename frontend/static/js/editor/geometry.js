// Shapes as plain data: { geometry, radius, rings }, in GeoJSON. Nothing here changes its input.

import { parsePosition } from "./coordinates.js";

const rounded = (degrees) => Number(degrees.toFixed(7));
export const toPosition = ({ lat, lng }) => [rounded(lng), rounded(lat)];
export const toLatLng = ([lon, lat]) => L.latLng(lat, lon);
export const formatPosition = ([lon, lat]) => `${rounded(lat)}, ${rounded(lon)}`.replace(
  /\de-7/g, (tiny) => Number(tiny).toFixed(7));

export function parseCorners(text) {
  const corners = text.split("\n").flatMap((line, index) => {
    try {
      return line.trim() ? [parsePosition(line)] : [];
    } catch (error) {
      throw new Error(`Line ${index + 1}: ${error.message}`);
    }
  });
  if (String(corners[0]) === String(corners.at(-1))) corners.pop();
  if (corners.length < 3) throw new Error("An outline needs at least three corners.");
  return corners;
}

export const polygon = (corners) => ({ type: "Polygon", coordinates: [[...corners, corners[0]]] });
export const point = (coordinates) => ({ type: "Point", coordinates });
export const box = ([x0, y0], [x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
export const metres = (from, to) => Math.max(1, Math.round(from.distanceTo(to)));

const partsOf = ({ type, coordinates }) => (type === "Polygon" ? [coordinates] : coordinates);

/** Every part's edge and holes, each without its closing corner. */
export function outlinesOf(geometry) {
  return partsOf(geometry).flatMap((rings, part) =>
    rings.map((ring, hole) => ({ part, hole, corners: ring.slice(0, -1) })));
}

export function withOutline(geometry, { part, hole }, corners) {
  const parts = partsOf(geometry);
  const changed = parts.with(part, parts[part].with(hole, [...corners, corners[0]]));
  return { ...geometry, coordinates: geometry.type === "Polygon" ? changed[0] : changed };
}

export function shifted(geometry, east, north = 0) {
  const move = (item) => (Array.isArray(item[0])
    ? item.map(move)
    : [rounded(item[0] + east), rounded(item[1] + north)]);
  return { ...geometry, coordinates: geometry.coordinates.length ? move(geometry.coordinates) : [] };
}

export function isRectangle(corners) {
  return corners.length === 4 && corners.every(([x, y], index) => {
    const [nextX, nextY] = corners[(index + 1) % 4];
    return (x === nextX) !== (y === nextY);
  });
}

export function boundsOf({ geometry, radius }) {
  if (radius) return toLatLng(geometry.coordinates).toBounds(2 * radius);
  return L.latLngBounds(outlinesOf(geometry).flatMap(({ corners }) => corners.map(toLatLng)));
}

/** The multiple of 360 degrees that brings a longitude to the copy of the world around `near`. */
export const turnsTo = (near, lon) => 360 * Math.round((near - lon) / 360);

export function layerOf({ geometry, radius }, style) {
  const options = { interactive: false, ...style };
  return radius
    ? L.circle(toLatLng(geometry.coordinates), { radius, ...options })
    : L.GeoJSON.geometryToLayer(geometry, options);
}
