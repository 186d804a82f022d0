// Coordinates as people type and paste them. What looks like coordinates is never sent as an address.
//
// A comma may part the two angles or be a decimal sign. So the text is cut in every way that gives
// two angles written alike, and it is taken only if there is just one.

const AMOUNT = String.raw`(\d+(?:[.,]\d+|\.)?|\.\d+)`;
const MARKED = new RegExp(`^${AMOUNT} ?°(?: ?${AMOUNT}(?: ?'(?: ?${AMOUNT}(?: ?")?)?)?)?$`);
const UNMARKED = new RegExp(`^${AMOUNT}(?: ${AMOUNT}(?: ${AMOUNT})?)?$`);
const SIGNED = /^([NSEW]?) ?([+-]?)(.*?) ?([NSEW]?)$/;
const CUT = / ?[,;/] ?| |(?<=[NSEW])|(?=[NSEW])/g;
const LONGEST = 200;
/** Without a point, a comma or a degree sign, digits are a postcode. */
const LOOKS_LIKE_COORDINATES = /^(?=.*\d)(?=.*[.,;°])[\d .,;/°'"NSEW()+-]+$/;
/** As in a pasted link to a map. */
const HOLDS_COORDINATES = /\d\.\d{3}.*\d\.\d{3}/;
const EXAMPLE = "Type a latitude and a longitude in degrees, like 50.8467, 4.3525 or 50°50.8'N 4°21.15'E.";
const UNCLEAR = "That can be read in more than one way. Put a semicolon between the latitude and the longitude.";

/**
 * @typedef {object} Angle
 * @property {string[]} amounts Degrees, and perhaps minutes and seconds.
 * @property {string} sign
 * @property {string} letter
 * @property {string} style Whether it has a degree sign, and on which side its letter stands.
 */

/**
 * Throws if they are coordinates that cannot be read.
 * @param {string} typed
 * @returns {number[] | null} Longitude and latitude, or null for an address.
 */
export function coordinatesIn(typed) {
  const text = plain(typed);
  const isLettered = readings(text).some(([first]) => first.letter);
  return isLettered || LOOKS_LIKE_COORDINATES.test(text) || HOLDS_COORDINATES.test(text) ? parsePosition(typed) : null;
}

/**
 * The latitude comes first, unless compass letters say otherwise.
 * @param {string} typed
 * @returns {number[]} Longitude and latitude.
 */
export function parsePosition(typed) {
  const text = plain(typed);
  const found = readings(text);
  if (!found.length) throw new Error(EXAMPLE);
  // "50,85" may as well be half of a position.
  if (found.length > 1 || /^[+-]?\d+,\d+$/.test(text)) throw new Error(UNCLEAR);
  const [north, east] = /[EW]/.test(found[0][0].letter) ? found[0].toReversed() : found[0];
  if (/[EW]/.test(north.letter) || /[NS]/.test(east.letter))
    throw new Error("Give one of N and S, and one of E and W.");
  const [lat, lon] = [degrees(north), degrees(east)];
  if (Math.abs(lat) > 90) throw new Error(`Latitude ${lat} is past 90. Are latitude and longitude swapped?`);
  // The map repeats, so a shape across the antimeridian has longitudes past 180.
  if (Math.abs(lon) > (east.letter ? 180 : 540)) throw new Error(`Longitude ${lon} is past 180.`);
  return [lon, lat];
}

/** @param {string} typed */
function plain(typed) {
  return typed
    .replace(/[−–]/g, "-")
    .replace(/[º˚]/g, "°")
    .replace(/[′’‘´]/g, "'")
    .replace(/[″”“]|''/g, '"')
    .replace(/\s+/g, " ")
    .replace(/^ ?\(? ?| ?\)? ?$/g, "")
    .toUpperCase();
}

/**
 * @param {string} text
 * @returns {Angle[][]}
 */
function readings(text) {
  const pairs = new Map();
  for (const cut of text.length > LONGEST ? [] : text.matchAll(CUT)) {
    const [one, other] = [angle(text.slice(0, cut.index)), angle(text.slice(cut.index + cut[0].length))];
    if (!one || !other || one.style !== other.style) continue;
    const amounts = [...one.amounts, ...other.amounts].join(" ");
    // "4.35,50.84,0" ends in a height.
    if (!(amounts.includes(".") && amounts.includes(","))) pairs.set(JSON.stringify([one, other]), [one, other]);
  }
  return [...pairs.values()];
}

/**
 * @param {string} text
 * @returns {Angle | null}
 */
function angle(text) {
  const [, before = "", sign = "", body = "", after = ""] = SIGNED.exec(text.trim()) ?? [];
  const [letter, marked] = [before + after, MARKED.exec(body)];
  const amounts = (marked ?? UNMARKED.exec(body))?.slice(1).filter(Boolean);
  if (!amounts || (letter + sign).length > 1 || amounts.slice(0, -1).some((each) => /[.,]/.test(each))) return null;
  if (amounts.length > 1 && !marked && !letter) return null;
  return { amounts, sign, letter, style: String([marked, before, after].map(Boolean)) };
}

/** @param {Angle} angle */
function degrees({ amounts, sign, letter }) {
  const [whole, minutes = 0, seconds = 0] = amounts.map((each) => Number(each.replace(",", ".")));
  if (minutes >= 60 || seconds >= 60) throw new Error("Minutes and seconds must be below 60.");
  const amount = amounts.length > 1 ? Number((whole + minutes / 60 + seconds / 3600).toFixed(7)) : whole;
  return /[-SW]/.test(sign + letter) ? -amount : amount;
}
