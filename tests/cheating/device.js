// The twin of device.py.

import { createInterface } from "node:readline";

import { Device, DeviceError, MemoryStorage } from "../../frontend/client/index.js";

let device;
const owner = {
  async enrol(link, witness) {
    device = await Device.enrol(link, new MemoryStorage(), { witness: witness ?? undefined });
    return [];
  },
  async refresh() {
    await device.refresh();
    return [];
  },
  async report(lat, lon) {
    await device.refresh().catch(() => {});
    const { changedTerms } = await device.status();
    if (changedTerms) await device.consent(changedTerms);
    return (await device.report(lat, lon, { wait: 0 })).problems;
  },
  async run(lat, lon, seconds) {
    await device.run(() => [lat, lon], { signal: AbortSignal.timeout(seconds * 1000) });
    return [];
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...values] = JSON.parse(line);
  const problems = await owner[name](...values).catch((error) => {
    if (!(error instanceof DeviceError)) throw error;
    return [error.message];
  });
  console.log(JSON.stringify(problems.join(" ")));
}
