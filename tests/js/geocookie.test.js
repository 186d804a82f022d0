// The Geocookie, against the vectors that Python also passes.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";

import { Geocookie, GeocookieError, geohash, Kind } from "../../frontend/client/geocookie.js";

const vectors = JSON.parse(readFileSync(new URL("../vectors/geocookie.json", import.meta.url)));

test("geohashes match the vectors and the paper", () => {
  assert.equal(geohash(52.513061, 13.320048, 12), "u336xpeqg85d");
  for (const { lat, lon, length, geohash: expected } of vectors.geohashes) assert.equal(geohash(lat, lon, length), expected);
});

test("cookies match the vectors, and hold their points when read back", () => {
  assert.ok(vectors.cookies.length);
  for (const { kind, bit_count: bitCount, hash_count: hashCount, shortest, longest, points, text } of vectors.cookies) {
    const cookie = new Geocookie({ kind, bitCount, hashCount, shortest, longest });
    for (const point of points) cookie.add(...point);
    assert.equal(String(cookie), text);
    const read = Geocookie.parse(text);
    assert.ok(points.every((point) => read.covers(...point)));
    assert.equal(read.falsePositiveRate, cookie.falsePositiveRate);
  }
});

test("malformed texts are refused", () => {
  assert.ok(vectors.refused.length);
  for (const { why, text } of vectors.refused) assert.throws(() => Geocookie.parseLevels(text), GeocookieError, why);
});

test("the browser's cookie fills near 1,669 cells, and a refused place changes nothing", () => {
  const cookie = new Geocookie();
  let [count, before] = [0, ""];
  assert.throws(() => {
    for (; count < 2000; count++) {
      if (count > 1600) before = String(cookie);
      cookie.add(50, count / 100);
    }
  }, /full/);
  assert.ok(1620 < count && count < 1720, String(count));
  assert.equal(String(cookie), before);
  assert.ok(cookie.toCookie(31_536_000).length <= 4096);
});

test("the largest cookie reads back, but is no browser cookie", () => {
  const cookie = new Geocookie({ kind: Kind.LOCAL, bitCount: 2 ** 21 });
  cookie.add(1, 2);
  assert.ok(Geocookie.parse(String(cookie)).covers(1, 2));
  assert.throws(() => cookie.toCookie(60), /POST/);
});

test("the text alone gives its cells away, also across the antimeridian", () => {
  const cookie = new Geocookie();
  cookie.add(-16.8, -179.99);
  cookie.add(10, 10);
  const { cells } = Geocookie.parse(String(cookie)).cellsIn({ south: -16.9, west: 179.9, north: -16.7, east: 180.1 });
  assert.equal(cells.length, 1);
  const [{ south, west, north, east }] = cells;
  assert.ok(south <= -16.8 && -16.8 < north && west <= 180.01 && 180.01 < east && north - south < 0.0014);
  assert.throws(() => cookie.cellsIn({ south: 0, west: 0, north: 50, east: 50 }), /zoom in/);
});

test("neither the device library nor the phone page mentions it", () => {
  for (const folder of ["client/", "static/js/phone/"].map((name) => new URL(`../../frontend/${name}`, import.meta.url))) {
    for (const file of readdirSync(folder).filter((name) => name.endsWith(".js") && name !== "geocookie.js")) {
      assert.doesNotMatch(readFileSync(new URL(file, folder), "utf8"), /geocookie/i, file);
    }
  }
});

test("a hierarchy's levels go from coarse to fine", () => {
  const [coarse, fine] = [4, 7].map((length) => new Geocookie({ kind: Kind.HIERARCHICAL, shortest: length, longest: length }));
  assert.deepEqual(Geocookie.parseLevels(`${coarse}.${fine}`).map((level) => level.longest), [4, 7]);
  assert.throws(() => Geocookie.parseLevels(`${fine}.${coarse}`), /longer geohashes/);
});
