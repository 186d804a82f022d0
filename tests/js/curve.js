// For test_curve.py: reads {key, points, answers}, and prints what the cipher makes of each.

import { json } from "node:stream/consumers";

import { fromHex, toHex, toInteger } from "../../frontend/client/bytes.js";
import { CurveKey } from "../../frontend/client/curve.js";
import { DeviceError } from "../../frontend/client/errors.js";

const input = await json(process.stdin);
const key = new CurveKey(fromHex(input.key));

function isKey(hex) {
  try {
    return Boolean(new CurveKey(fromHex(hex)));
  } catch (error) {
    if (error instanceof DeviceError) return false;
    throw error;
  }
}

const verdicts = (point) => [isKey(point), ...[point + input.key, input.key + point].map((hex) => key.isCiphertext(fromHex(hex)))];
const answer = ({ a, b, tag }) => toHex(key.discloseIfEqual(a.map(fromHex), toInteger(fromHex(tag)), b.map(fromHex)));
console.log(JSON.stringify([input.points.map(verdicts), input.answers.map(answer)]));
