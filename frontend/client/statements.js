// What a witness signs about one filter, as docs/protocol.md lays it out.
//
// The signature is checked here on every platform. Not all have WebCrypto's Ed25519, and those that
// do differ in which signatures they take.

import { fromAscii, fromBase64, sha256, toHex, toInteger } from "./bytes.js";
import { add, BASE, decode, encode, inSubgroup, ORDER, POINT_BYTES, times } from "./edwards.js";
import { DeviceError } from "./errors.js";
import { isVersion } from "./filter.js";
import { sha512 } from "./sha512.js";

const LABEL = fromAscii("sbfweb/1/statement");
const WIDTHS = [LABEL.length, null, 8, null, null, 4, 4, 4, 32, 32, 8, 8];
const SIGNATURE_BYTES = 64;
const MOST_BYTES = 4096;
const LONGEST_INTERVAL = 86_400;
const VAGUEST_FIX = 100_000;
const LONGEST_LIFETIME = 366 * 86_400;
const SLOWEST_CLOCK = 2 * 86_400;
/** Controls, line breaks, and the marks that make text read in another order. */
const NOT_A_LINE = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/;

/**
 * @typedef {object} Statement
 * @property {string} provider
 * @property {number} setId
 * @property {string} name
 * @property {string} audience
 * @property {number} leastInterval In seconds.
 * @property {number} maxAccuracy In metres.
 * @property {number} version
 * @property {string} digest In hexadecimal, as is the next.
 * @property {string} saltDigest
 * @property {number} validFrom In milliseconds since 1970, as is the next.
 * @property {number} expiresAt
 */

/** @typedef {{key: string, provider: string, set?: {setId: number, audience: string}}} Pin Enrolment adds the set. */
/** @typedef {{version: number, digest: string, salt: string, statement?: unknown}} Described */

const littleEndian = (/** @type {Uint8Array} */ bytes) => toInteger(Uint8Array.from(bytes).reverse());

/**
 * @param {unknown} text
 * @returns {Uint8Array} Empty if the text is not base64.
 */
function decoded(text) {
  try {
    return fromBase64(text);
  } catch {
    return new Uint8Array();
  }
}

/**
 * Anyone could sign under a key of small order.
 * @param {unknown} key In base64.
 */
export function checkedKey(key) {
  const bytes = decoded(key);
  if (!inSubgroup(bytes)) throw new DeviceError("The witness's key is not a valid Ed25519 key.");
  return bytes;
}

/**
 * RFC 8032, without the cofactor. R is compared as bytes, so only its canonical form passes.
 * @param {Uint8Array} key
 * @param {Uint8Array} message
 * @param {Uint8Array} signature
 */
function isSigned(key, message, signature) {
  const [r, s] = [signature.subarray(0, POINT_BYTES), littleEndian(signature.subarray(POINT_BYTES))];
  const challenge = littleEndian(sha512(Uint8Array.from([...r, ...key, ...message]))) % ORDER;
  const [signed, keyed] = /** @type {import("./derived.js").Point[]} */ ([
    times(s, BASE),
    times(ORDER - challenge, decode(key)),
  ]);
  return s < ORDER && toHex(encode(/** @type {any} */ (add(signed, keyed)))) === toHex(r);
}

/** @param {Uint8Array} message */
function fieldsOf(message) {
  let at = 0;
  const fields = WIDTHS.map(() => {
    const start = at + 2;
    at = start + ((message[at] << 8) | message[at + 1]);
    return message.subarray(start, at);
  });
  const fit = WIDTHS.every((width, place) => width === null || width === fields[place].length);
  if (at !== message.length || !fit || toHex(fields[0]) !== toHex(LABEL))
    throw new DeviceError("The witness signed something that is not a statement.");
  return fields;
}

/**
 * @param {Uint8Array} field
 * @param {number} longest
 */
function lineOf(field, longest) {
  let text;
  try {
    // Strict about UTF-8, and unlike TextDecoder a part of the language.
    text = decodeURIComponent(toHex(field).replace(/../g, "%$&"));
  } catch {
    throw new DeviceError("The witness's statement holds text that is not UTF-8.");
  }
  if (!/[\S\ufeff]/.test(text) || NOT_A_LINE.test(text) || [...text].length > longest)
    throw new DeviceError(`A text in the witness's statement is not one line of 1 to ${longest} characters.`);
  return text;
}

/**
 * @param {Uint8Array[]} fields
 * @returns {Statement}
 */
function statementOf([, provider, id, name, audience, least, accuracy, filter, digest, salt, ...moments]) {
  const numbers = [id, least, accuracy, filter, ...moments].map((field) => Number(toInteger(field)));
  const [setId, leastInterval, maxAccuracy, version, signed, expires] = numbers;
  const bounded = [
    [setId, Infinity],
    [leastInterval, LONGEST_INTERVAL],
    [maxAccuracy, VAGUEST_FIX],
    [expires - signed, LONGEST_LIFETIME],
  ];
  if (
    bounded.some(([value, most]) => value < 1 || value > most) ||
    !isVersion(version) ||
    !numbers.every(Number.isSafeInteger)
  )
    throw new DeviceError("A number in the witness's statement is out of range.");
  const texts = { provider: lineOf(provider, 250), name: lineOf(name, 100), audience: lineOf(audience, 250) };
  const [validFrom, expiresAt] = [1000 * (signed - SLOWEST_CLOCK), 1000 * expires];
  const digests = { digest: toHex(digest), saltDigest: toHex(salt) };
  return { ...texts, ...digests, setId, leastInterval, maxAccuracy, version, validFrom, expiresAt };
}

/**
 * The only way to read one, so that no unsigned word of it can be used by mistake.
 * @param {Pin} pin
 * @param {unknown} text In base64, as the provider gave it.
 */
export function readStatement({ key, provider, set }, text) {
  if (text === null || text === undefined) throw new DeviceError("The provider shows no statement from the witness.");
  const bytes = decoded(text);
  if (bytes.length <= SIGNATURE_BYTES || bytes.length > MOST_BYTES)
    throw new DeviceError("The witness's statement is cut short, too long or not base64.");
  const message = bytes.subarray(0, -SIGNATURE_BYTES);
  if (!isSigned(checkedKey(key), message, bytes.subarray(-SIGNATURE_BYTES)))
    throw new DeviceError("The statement was not signed by the witness.");
  const statement = statementOf(fieldsOf(message));
  if (statement.provider !== provider) throw new DeviceError("The witness's statement is about another server.");
  if (set && statement.setId !== set.setId) throw new DeviceError("The witness's statement is about another area set.");
  if (set && statement.audience !== set.audience)
    throw new DeviceError("The witness's statement is for other devices than this one.");
  return statement;
}

/**
 * Why it does not hold now, if so. This goes by the device's own clock, as the provider could state any time.
 * @param {{validFrom: number, expiresAt: number}} statement
 */
export function untimely({ validFrom, expiresAt }) {
  if (Date.now() >= expiresAt) return "The witness's statement has expired, unless this device's clock is wrong.";
  // On a clock that was reset, no statement would ever expire.
  return Date.now() < validFrom ? "The witness's statement is dated in the future; check this device's clock." : "";
}

/** @param {Statement} statement */
export function checkedCurrent(statement) {
  const problem = untimely(statement);
  if (problem) throw new DeviceError(problem);
  return statement;
}

/**
 * Throws unless the device may take this filter. The caller must check the bytes against the digest.
 * @param {Pin} pin
 * @param {Described} filter
 * @param {number} after The highest version that the device has taken.
 */
export async function admit(pin, { statement: text, version, digest, salt }, after) {
  const statement = readStatement(pin, text);
  if (statement.version !== version || statement.digest !== digest)
    throw new DeviceError("The witness signed another filter.");
  if (statement.saltDigest !== toHex(await sha256(fromBase64(salt))))
    throw new DeviceError("The witness signed another salt.");
  // Going back and forth between a list of rows and one of columns would give the cell away.
  if (version <= after) throw new DeviceError(`It is not newer than filter ${after}, which this device has passed.`);
  return checkedCurrent(statement);
}
