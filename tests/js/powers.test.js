import assert from "node:assert/strict";
import { test } from "node:test";

import { randomBelow, shuffled } from "../../frontend/client/bytes.js";
import { productOfPowers } from "../../frontend/client/powers.js";

test("shared windows agree with plain powers", () => {
  const modulus = 2n ** 89n - 1n;
  for (let a = 0n; a < 4200n; a += 7n) {
    const b = (a * 37n) % 1025n;
    assert.equal(productOfPowers([[3n, a], [modulus + 11n, b]], modulus), (3n ** a * 11n ** b) % modulus);
  }
});

test("random values and shuffles reach every outcome and no other", () => {
  const outcomes = (draw) => [...new Set(Array.from({ length: 600 }, draw))].sort();
  assert.deepEqual(outcomes(() => randomBelow(5n)), [0n, 1n, 2n, 3n, 4n]);
  assert.deepEqual(outcomes(() => shuffled([1, 2, 3]).join("")), ["123", "132", "213", "231", "312", "321"]);
});
