// Coordinates as people type and paste them. What looks like coordinates is never sent as an address.

import { parsePosition } from "./geometry.js";

const AMOUNT = String.raw`\d+(?:\.\d+)?`;
const ANGLE = String.raw`(${AMOUNT})\s*°?\s*(?:(${AMOUNT})\s*['′’]\s*)?(?:(${AMOUNT})\s*(?:["″”]|'')\s*)?`;
const LETTERS_AFTER = new RegExp(String.raw`^${ANGLE}([NS])[\s,;]*${ANGLE}([EW])$`, "i");
const LETTERS_BEFORE = /^([NS])\s*([^NSEW]+?)[\s,;]*([EW])\s*([^NSEW]+)$/i;
const DECIMAL_COMMAS = /^([+-]?\d+),(\d+)[\s,;]+([+-]?\d+),(\d+)$/;
/** Without a point, a comma or a degree sign, digits are a postcode. */
const LOOKS_LIKE_COORDINATES = /^(?=.*\d)(?=.*[.,;°])[\d\s.,;°'′’"″”NSEW()+-]+$/i;
/** As in a pasted link to a map. */
const HOLDS_COORDINATES = /\d\.\d{3}.*\d\.\d{3}/;

/**
 * Throws if they are coordinates that cannot be read.
 * @param {string} typed
 * @returns {number[] | null} Longitude and latitude, or null for an address.
 */
export function coordinatesIn(typed) {
  const text = typed.trim().replaceAll("−", "-");
  if (!LOOKS_LIKE_COORDINATES.test(text) && !HOLDS_COORDINATES.test(text)) return null;
  const parts = LETTERS_AFTER.exec(text.replace(LETTERS_BEFORE, "$2$1 $4$3"));
  if (parts) return parsePosition(`${degrees(parts.slice(1, 5))}, ${degrees(parts.slice(5))}`);
  return parsePosition(text.replace(DECIMAL_COMMAS, "$1.$2, $3.$4"));
}

/** @param {string[]} parts */
function degrees([whole, minutes = "0", seconds = "0", letter]) {
  if (Number(minutes) >= 60 || Number(seconds) >= 60) throw new Error("Minutes and seconds must be below 60.");
  const amount = Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600;
  return (/[SW]/i.test(letter) ? -amount : amount).toFixed(7);
}
