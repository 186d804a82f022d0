// For test_curve_switch.py: enrols by a link, then makes the call [method, ...values] on each line.

import { createInterface } from "node:readline";

import { Device, MemoryStorage } from "../../frontend/client/index.js";

const device = await Device.enrol(process.argv[2], new MemoryStorage());
for await (const line of createInterface({ input: process.stdin })) {
  const [method, ...values] = JSON.parse(line);
  console.log(JSON.stringify((await device[method](...values)) ?? null));
}
