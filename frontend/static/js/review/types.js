// What protocol/review/report.py gives the page.

/**
 * @typedef {object} Place
 * @property {string} text
 * @property {[number, number]} point Latitude and longitude.
 * @property {[number, number, number, number]} bounds South, west, north and east, which may be past 180.
 */

/** @typedef {{kind: string, level: "warning" | "note", places: Place[]}} Finding */

/** @typedef {{per_degree: number, boxes: string, names: string[]}} PackedPicture */

/**
 * @typedef {object} Review
 * @property {Place | null} smallest
 * @property {Finding[]} flags
 * @property {Finding[]} changes
 * @property {Place[]} answers
 * @property {number[]} shades By the answer's number, from 0 to 9.
 * @property {PackedPicture} picture
 * @property {PackedPicture | null} previous
 */

export {};
