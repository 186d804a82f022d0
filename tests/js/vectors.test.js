import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { fromHex, toHex } from "../../frontend/client/bytes.js";
import { digestOf } from "../../frontend/client/encoding.js";
import { EncryptedFilter, parseHeader, questionFor } from "../../frontend/client/filter.js";
import { cellOf } from "../../frontend/client/grid.js";

const { cells, salt, questions, keys, filters } = JSON.parse(readFileSync(new URL("../vectors/protocol.json", import.meta.url)));

for (const { name, lat, lon, size, cell } of cells) {
  test(`cell: ${name}`, () => {
    const find = () => cellOf(Number(lat), Number(lon), size);
    if (cell) assert.deepEqual(find(), cell);
    else assert.throws(find, { name: "DeviceError" });
  });
}

for (const { lat, lon, header: fixed, digest, slots, tag } of questions) {
  test(`digest, ${slots.length} slots and tag at ${lat}, ${lon}`, async () => {
    const header = parseHeader(fromHex(fixed + keys.good));
    const question = await questionFor(header, fromHex(salt), lat, lon);
    assert.equal(toHex(await digestOf(fromHex(salt), cellOf(lat, lon, header.cellSize))), digest);
    assert.deepEqual([question.slots, question.tag && toHex(question.tag)], [slots, tag]);
  });
}

for (const { name, header, key, body, refused } of filters) {
  test(`filter: ${name}`, () => {
    const data = fromHex(header + keys[key] + "00".repeat(body));
    if (refused) assert.throws(() => new EncryptedFilter(data), { name: "DeviceError", message: new RegExp(refused) });
    else assert.equal(new EncryptedFilter(data).header.filterBytes, data.length);
  });
}
