// For test_queries.py: reads {described, positions}, and prints each body that a relay is sent.

import assert from "node:assert/strict";
import { json } from "node:stream/consumers";

import { Device, MemoryStorage } from "../../frontend/client/index.js";

const { described, positions } = await json(process.stdin);

async function fetch(url, { body }) {
  const route = url.split("/").at(-1);
  if (route === "queries") console.log(body);
  const status = { enrol: 201, pass: 201, filter: 200, queries: 202 }[route];
  return Response.json({ ...described, token: "sbfd_token", pass: "sbfp_pass" }, { status: status ?? 404 });
}

const device = await Device.enrol("https://provider.invalid/enrol#code", new MemoryStorage(), { fetch });
await device.report(...positions[0]); // checks the key, once for each filter
globalThis.BigInt = () => assert.fail("A query made a big number.");
for (const position of positions.slice(1)) await device.report(...position);
