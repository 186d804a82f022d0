// SHA-512 (FIPS 180-4) on BigInt, since an app need pass in only SHA-256.
//
// It is slow and not constant-time. It hashes only a witness's statements, which are short and public.

import { fromHex, toHex } from "./bytes.js";

const BLOCK_BYTES = 128;
const word = (/** @type {bigint} */ number) => BigInt.asUintN(64, number);

/** @type {{start: bigint[], rounds: bigint[]} | undefined} */
let constants;

/**
 * The first 64 bits of the fraction of a root.
 * @param {bigint} prime
 * @param {bigint} degree
 */
function fraction(prime, degree) {
  let root = 0n;
  for (let bit = 1n << 68n; bit; bit >>= 1n) if ((root | bit) ** degree <= prime << (64n * degree)) root |= bit;
  return word(root);
}

function derive() {
  /** @type {bigint[]} */
  const primes = [];
  for (let next = 2n; primes.length < 80; next++) if (primes.every((prime) => next % prime)) primes.push(next);
  return {
    start: primes.slice(0, 8).map((prime) => fraction(prime, 2n)),
    rounds: primes.map((prime) => fraction(prime, 3n)),
  };
}

/**
 * @param {bigint} value
 * @param {bigint[]} turns
 */
const rotations = (value, ...turns) =>
  word(turns.reduce((all, bits) => all ^ (value >> bits) ^ (value << (64n - bits)), 0n));

/**
 * @param {bigint[]} state
 * @param {bigint[]} words The block's sixteen, which it extends.
 * @param {bigint[]} rounds
 */
function compress(state, words, rounds) {
  for (let at = 16; at < rounds.length; at++) {
    const [early, late] = [words[at - 15], words[at - 2]];
    const mixed = (rotations(early, 1n, 8n) ^ (early >> 7n)) + (rotations(late, 19n, 61n) ^ (late >> 6n));
    words.push(word(words[at - 16] + words[at - 7] + mixed));
  }
  const end = rounds.reduce(([a, b, c, d, e, f, g, h], constant, at) => {
    const first = h + rotations(e, 14n, 18n, 41n) + (g ^ (e & (f ^ g))) + constant + words[at];
    const second = rotations(a, 28n, 34n, 39n) + ((a & b) ^ (a & c) ^ (b & c));
    return [word(first + second), a, b, c, word(d + first), e, f, g];
  }, state);
  return state.map((value, at) => word(value + end[at]));
}

/**
 * @param {Uint8Array} bytes
 * @returns {Uint8Array}
 */
export function sha512(bytes) {
  constants ??= derive();
  const padded = new Uint8Array(BLOCK_BYTES * Math.ceil((bytes.length + 17) / BLOCK_BYTES));
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  new DataView(padded.buffer).setUint32(padded.length - 4, 8 * bytes.length);
  const words = (toHex(padded).match(/.{16}/g) ?? []).map((hex) => BigInt(`0x${hex}`));
  let state = constants.start;
  while (words.length) state = compress(state, words.splice(0, 16), constants.rounds);
  return fromHex(state.map((value) => value.toString(16).padStart(16, "0")).join(""));
}
