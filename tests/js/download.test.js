// Resuming a download, against a provider whose first answer breaks off.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Device, MemoryStorage } from "../../frontend/client/index.js";

const { keys } = JSON.parse(readFileSync(new URL("../vectors/protocol.json", import.meta.url)));
const filter = (version) => Buffer.from(`534246570102010000000${version}00002710000000010100${keys.good}${"02".padStart(1024, "0")}`, "hex");
const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");
const rest = (bytes, start) => new Response(bytes.subarray(start), { status: 206, headers: { "Content-Range": `bytes ${start}-${bytes.length - 1}/${bytes.length}` } });

async function* breaking(bytes) {
  yield bytes.subarray(0, 100);
  throw new TypeError("Connection reset");
}

/** The Range of each download after the broken one, until filter `next` is stored. */
async function rangesAsked(answerRange, next = 1) {
  const [ranges, storage] = [[], new MemoryStorage()];
  let version = 1;
  const fetch = async (url, { headers }) => {
    const bytes = filter(version);
    const terms = { suite: "classic-paillier", cell_size: 0.001, report_interval: 0, token: "token" };
    const fields = { ...terms, version, sha256: digest(bytes), bytes: bytes.length, salt: Buffer.alloc(32).toString("base64") };
    if (!url.includes("/filters/")) return Response.json(fields, { status: url.endsWith("enrol") ? 201 : 200 });
    if (ranges.push(headers.Range) === 1) return new Response(breaking(bytes));
    if (!headers.Range) return new Response(bytes);
    assert.equal(headers["If-Range"], `"${fields.sha256}"`);
    return answerRange(bytes);
  };
  const device = await Device.enrol("https://provider.invalid/enrol#code", storage, { fetch });
  await assert.rejects(device.refresh(), /cannot be reached/);
  version = next;
  await device.refresh();
  assert.deepEqual(Buffer.from((await storage.get("download")).bytes), filter(next));
  return ranges.slice(1);
}

test("an interrupted download asks only for the rest", async () => {
  assert.deepEqual(await rangesAsked((bytes) => rest(bytes, 100)), ["bytes=100-"]);
});

test("a server that ignores Range is read from the start", async () => {
  assert.deepEqual(await rangesAsked((bytes) => new Response(bytes)), ["bytes=100-"]);
});

test("a changed filter starts afresh", async () => {
  assert.deepEqual(await rangesAsked(assert.fail, 2), [undefined]);
});

test("a resumption that goes wrong starts afresh", async () => {
  const faults = [(bytes) => rest(bytes, 101), (bytes) => rest(Buffer.alloc(bytes.length), 100), () => new Response(null, { status: 416 })];
  for (const fault of faults) assert.deepEqual(await rangesAsked(fault), ["bytes=100-", undefined]);
});
