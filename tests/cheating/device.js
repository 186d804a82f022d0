// The twin of device.py.

import { createInterface } from "node:readline";

import { Device, DeviceError, MemoryStorage } from "../../frontend/client/index.js";

let device, storage;
const owner = {
  async enrol(link, witness) {
    storage = new MemoryStorage();
    return owner.enrol_again(link, witness);
  },
  async enrol_again(link, witness) {
    device = await Device.enrol(link, storage, { witness: witness ?? undefined, force: true });
    return [];
  },
  async wake(latitude, longitude, timestamp) {
    return (await device.wake({ latitude, longitude, timestamp })).problems;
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
