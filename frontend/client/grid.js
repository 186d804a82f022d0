// Positions to cells, in whole units of 1e-7 degree, so that every client agrees on every edge.

import { DeviceError } from "./errors.js";

export const UNITS_PER_DEGREE = 10_000_000;
const HALF_TURN = 180 * UNITS_PER_DEGREE;
const TURN = 2 * HALF_TURN;
const LARGEST_NUMBER = 1e301; // still finite in units

export const toUnits = (degrees) => Math.floor(degrees * 1e7 + 0.5);
export const isCellSize = (size) => size >= 1_000 && size <= 1_000_000 && UNITS_PER_DEGREE % size === 0;

export function checkPosition(lat, lon) {
  // The values stay out of the messages: on a device they are the secret.
  if (![lat, lon].every((value) => typeof value === "number" && Math.abs(value) < LARGEST_NUMBER)) {
    throw new DeviceError("Latitude and longitude must be finite numbers.");
  }
  if (Math.abs(lat) > 90) throw new DeviceError("The latitude is past 90. Are latitude and longitude swapped?");
}

/** The row and the column. */
export function cellOf(lat, lon, size) {
  checkPosition(lat, lon);
  // The remainder comes first because it is exact on any double, and a sum is not.
  const east = (((toUnits(lon) % TURN) + TURN + HALF_TURN) % TURN) - HALF_TURN;
  return [Math.min(Math.floor(toUnits(lat) / size), HALF_TURN / 2 / size - 1), Math.floor(east / size)];
}
