// For test_javascript.py: reads {filter, salt, positions}, and prints a report for each position.

import { json } from "node:stream/consumers";

import { newArithmetic, reportFor } from "../../frontend/client/answering.js";
import { EncryptedFilter } from "../../frontend/client/filter.js";

const input = await json(process.stdin);
const cached = { filter: new EncryptedFilter(Buffer.from(input.filter, "hex")), salt: Buffer.from(input.salt, "hex") };
const arithmetic = newArithmetic();
await arithmetic.prepare(cached.filter.header.bytes); // the first report is prepared, the others not
for (const [lat, lon] of input.positions) console.log(JSON.stringify(await reportFor(arithmetic, cached, lat, lon, new Date())));
