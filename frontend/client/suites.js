// The pairings of a layout with a cipher, by their code in a filter's header.
//
// A cipher is a class made from the public key's bytes, which it checks. Layouts use only:
//   modulus, width, filler          the plaintext modulus, a ciphertext's bytes, an encrypted zero
//   isCiphertext(bytes)
//   discloseIfEqual(tested, expected, disclosed)      for the sealed layout
//   rerandomise(ciphertext), prepare(count)           for the classic layout

import { CurveKey } from "./curve.js";
import { classic, sealed } from "./layouts.js";
import { PaillierKey } from "./paillier.js";

export const SUITES = new Map([
  [1, { name: "sealed-paillier", layout: sealed, Key: PaillierKey }],
  [2, { name: "classic-paillier", layout: classic, Key: PaillierKey }],
  [3, { name: "sealed-curve", layout: sealed, Key: CurveKey }],
]);
