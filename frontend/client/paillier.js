// Paillier's public side, with g = N + 1.
//
// The provider made the inputs and holds the factors of N. Only a full, uniform N-th power (a
// mask) hides from it which inputs were used, so every result takes one, and none is used twice.
// Masks live in memory only.

import { bitLength, fromInteger, randomBelow, toInteger } from "./bytes.js";
import { DeviceError } from "./errors.js";
import { gcd, productOfPowers } from "./powers.js";

export class PaillierKey {
  #square;
  #masks = [];

  constructor(bytes) {
    this.modulus = checkedModulus(bytes);
    this.width = 2 * bytes.length;
    this.filler = fromInteger(1n, this.width);
    this.#square = this.modulus ** 2n;
  }

  isCiphertext(bytes) {
    // A multiple of p stays one through every operation, and so would mark the report.
    const number = toInteger(bytes);
    const coprime = gcd(number, this.modulus) === 1n;
    return coprime && bytes.length === this.width && number < this.#square;
  }

  /** Does ahead of time the slow part of this many calls to `rerandomise`. */
  prepare(count) {
    while (this.#masks.length < count) this.#masks.push(this.#newMask());
  }

  rerandomise(ciphertext) {
    return this.#toBytes(toInteger(ciphertext) * (this.#masks.pop() ?? this.#newMask()));
  }

  /** Encrypts the sum of `disclosed` if `tested` sums to `expected`, and else a uniform value. */
  discloseIfEqual(tested, expected, disclosed) {
    const n = this.modulus;
    const difference = this.#sum(tested) * (1n + n * ((n - expected) % n));
    // Drawn from the whole range: a short factor would let the provider test candidate cells.
    const terms = [[difference, this.#random()], [this.#random(), n]];
    return this.#toBytes(productOfPowers(terms, this.#square) * this.#sum(disclosed));
  }

  #random = () => 1n + randomBelow(this.modulus - 1n);
  #newMask = () => productOfPowers([[this.#random(), this.modulus]], this.#square);
  #sum = (ciphertexts) => ciphertexts.reduce((total, item) => (total * toInteger(item)) % this.#square, 1n);
  #toBytes = (number) => fromInteger(number % this.#square, this.width);
}

function checkedModulus(bytes) {
  const modulus = toInteger(bytes);
  const bits = bitLength(modulus);
  if (bits < 2048 || bits > 4096) {
    throw new DeviceError(`The filter's key has ${bits} bits; 2048 to 4096 are required.`);
  }
  const small = Array.from({ length: 998 }, (_, index) => BigInt(index + 2));
  if (bytes[0] === 0 || small.some((factor) => modulus % factor === 0n)) {
    throw new DeviceError("The filter's key is padded or has a small factor.");
  }
  return modulus;
}
