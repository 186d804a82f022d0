// What the editor makes of typed coordinates. The expected values were worked out on paper.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

// The dashboard's scripts are in no package, so Node would not take the file for a module.
const source = readFileSync(new URL("../../frontend/static/js/editor/coordinates.js", import.meta.url));
const { coordinatesIn, parsePosition } = await import(`data:text/javascript;base64,${source.toString("base64")}`);

test("each usual way to write a position gives that position", () => {
  for (const typed of [
    "-33.51, 18.255",
    "(−33.51°,18.255°)",
    "-33,51 18,255",
    "-33,51, 18,255",
    "-33,51,18,255",
    "-33,51; 18,255",
    "-33°30.6' 18°15.3'",
    "33°30,6′S, 18°15,3′E",
    "33°30'36\"S18°15'18\"E",
    "33º 30' 36'' s 18º 15' 18,0'' e",
    "S 33 30.6 E 018 15.3",
    "33 30 36 S 18 15 18 E",
    "18.255 E, 33.51 S",
  ]) {
    assert.deepEqual([typed, parsePosition(typed), coordinatesIn(typed)], [typed, [18.255, -33.51], [18.255, -33.51]]);
  }
  assert.deepEqual(parsePosition("-0°30' -0°15'"), [-0.25, -0.5]);
  assert.deepEqual(parsePosition("50, 181"), [181, 50]);
});

test("what is unclear or impossible is refused with its reason", () => {
  for (const [reason, ...texts] of [
    [/more than one way/, "50,85", "50,8,4"],
    [/below 60/, "50°60'N 4°21'E", "50°10'61\"N 4°21'E"],
    [/one of N and S/, "50 N 4 S", "50 E 4 W"],
    [/past 90/, "139,01 35,2", "5050.8 N 00421.15 E"],
    [/past 180/, "50 N 181 E"],
    [
      /like 50/,
      "",
      "50°30'",
      "50° 30",
      "50 30 4 21",
      "4.35,50.84,0",
      "-33 S 18 E",
      "50.5°30' 4°",
      "50 N 4",
      "50 N 4 O",
    ],
  ]) {
    for (const typed of texts) assert.throws(() => parsePosition(typed), reason, typed);
  }
});

test("postcodes and streets are addresses", () => {
  for (const typed of ["1000", "114 55", "N1 9EW", "E1 4NS", "12 W 34 St"]) assert.equal(coordinatesIn(typed), null);
});
