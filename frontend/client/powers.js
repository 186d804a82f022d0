// Modular arithmetic on BigInt. It is not constant-time.

import { bitLength } from "./bytes.js";

const WINDOW = 6;

export function gcd(a, b) {
  while (b) [a, b] = [b, a % b];
  return a;
}

/** The product of base ** exponent over all [base, exponent] terms, which share their squarings. */
export function productOfPowers(terms, modulus) {
  const tables = terms.map(([base]) => oddPowers(base % modulus, modulus));
  const windows = terms.map(([, exponent]) => slidingWindows(exponent));
  let result = 1n;
  for (let bit = Math.max(...terms.map(([, exponent]) => bitLength(exponent))) - 1; bit >= 0; bit--) {
    result = (result * result) % modulus;
    windows.forEach((digits, term) => {
      if (digits.has(bit)) result = (result * tables[term][digits.get(bit) >> 1]) % modulus;
    });
  }
  return result;
}

/** base ** 1, 3, 5 and so on, up to the largest window. */
function oddPowers(base, modulus) {
  const square = (base * base) % modulus;
  const powers = [base];
  while (powers.length < 2 ** (WINDOW - 1)) powers.push((powers.at(-1) * square) % modulus);
  return powers;
}

/** Odd digits by the place of their lowest bit: the exponent is the sum of digit * 2 ** place. */
function slidingWindows(exponent) {
  const bits = exponent.toString(2);
  const digits = new Map();
  for (const match of bits.matchAll(new RegExp(`1(?:[01]{0,${WINDOW - 2}}1)?`, "g"))) {
    digits.set(bits.length - match.index - match[0].length, parseInt(match[0], 2));
  }
  return digits;
}
