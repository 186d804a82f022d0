// A JavaScript device whose storage is one file. With a link, it enrols and leaves a report
// queued. Without, it sends its queue and one more report, and prints how many were sent.

import { readFileSync, writeFileSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import { Device } from "../../frontend/client/index.js";

const [server, file, link, witness] = process.argv.slice(2);
const PLACE = [50.8505, 4.3505];
let kept = link ? { values: {}, queue: [], last: 0 } : deserialize(readFileSync(file));
let down = false;

const storage = {
  get: async (name) => kept.values[name],
  set: async (values) => void Object.assign(kept.values, values),
  reset: async (values) => void (kept = { ...kept, values: { ...values }, queue: [] }),
  push: async (report) => void kept.queue.push({ number: ++kept.last, report }),
  oldest: async (count, after = 0) => kept.queue.filter(({ number }) => number > after).slice(0, count),
  remove: async (numbers) => void (kept.queue = kept.queue.filter(({ number }) => !numbers.includes(number))),
  queued: async () => kept.queue.length,
};

async function fetch(url, options) {
  if (down) throw new TypeError("Down for the test.");
  return globalThis.fetch(new URL(new URL(url).pathname, server), options);
}

const device = await (link ? Device.enrol(link, storage, { fetch, witness: witness && JSON.parse(witness) }) : Device.open(storage, { fetch }));
if (link) await device.refresh();
down = Boolean(link);
console.log((await device.report(...PLACE)).sent);
device.close();
writeFileSync(file, serialize(kept));
