// Wake-ups against a provider that is only a function, on a clock that the test moves.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";

import { configure, Device, KeyValueStorage, MemoryStorage, TokenRefused } from "../../frontend/client/index.js";

// A sealed-curve filter of three slots, whose key and entries are all the base point.
const FILTER = Buffer.from(`534246570103030000000100002710000000030020${`58${"66".repeat(31)}`.repeat(13)}`, "hex");
const FIELDS = {
  ...{ suite: "sealed-curve", cell_size: 0.001, report_interval: 60, version: 1, token: "token" },
  ...{ sha256: createHash("sha256").update(FILTER).digest("hex"), bytes: FILTER.length, salt: `${"A".repeat(43)}=` },
};
const [LINK, HERE] = ["https://provider.invalid/enrol#code", { latitude: 50.8466, longitude: 4.3528 }];
const NOON = Date.parse("2030-01-01T12:00:00Z");
const never = () => new Promise(() => {});
const sha256 = (bytes) => createHash("sha256").update(bytes).digest();

/** Time stands still while there is work, and then jumps to the next timer. */
async function enrolled(t) {
  const world = { now: 17_300, calls: [], stored: [], answers: {}, map: new Map(), writes: Infinity, hashing: 0 };
  const timers = new Set();
  t.mock.method(Date, "now", () => NOON + world.now);
  t.mock.method(performance, "now", () => world.now);
  configure({
    sha256(bytes) {
      world.now += world.hashing;
      return sha256(bytes);
    },
    setTimeout: (action, span) => [...timers.add({ action, due: world.now + Math.ceil(span) })].at(-1),
    clearTimeout: (timer) => timers.delete(timer),
  });
  t.after(() => configure({}));
  const fetch = async (url, { body }) => {
    const route = url.replace(/.*\/v1\/(device\/)?/, "");
    world.calls.push(route);
    if (world.answers[route]) return world.answers[route]();
    if (route === "reports") world.stored.push(...JSON.parse(body).reports.map((r) => ({ ...r, at: world.now })));
    const [status, text] = [{ enrol: 201, reports: 202 }[route] ?? 200, async () => JSON.stringify(FIELDS)];
    return { status, text, arrayBuffer: async () => FILTER };
  };
  const write = (action) => {
    if (world.writes-- <= 0) throw new Error("Killed.");
    action();
  };
  const store = {
    getItem: (key) => world.map.get(key),
    setItem: (key, value) => write(() => world.map.set(key, value)),
    removeItem: (key) => write(() => world.map.delete(key)),
  };
  world.open = () => Device.open(new KeyValueStorage(store), { fetch });
  world.finish = async (promise) => {
    let done = false;
    const result = promise.finally(() => {
      done = true;
    });
    result.catch(String);
    for (await new Promise(setImmediate); !done; await new Promise(setImmediate)) {
      const [timer] = [...timers].sort((a, b) => a.due - b.due);
      timers.delete(timer);
      world.now = Math.max(world.now, timer.due);
      timer.action();
    }
    return result;
  };
  world.wake = async (at, position = HERE, options = {}) => {
    [world.now, world.calls] = [at * 1000, []];
    return world.finish((await world.open()).wake(position, options));
  };
  world.times = () => world.stored.map(({ observed_at: time }) => time.slice(11, 23));
  await (await Device.enrol(LINK, new KeyValueStorage(store), { fetch })).refresh();
  return world;
}

test("a tick has one report, dated at its start, and other wake-ups make no request", async (t) => {
  const world = await enrolled(t);
  const done = { sent: 1, queued: 0, refused: 0, reported: true, busy: false, problems: [] };
  assert.deepEqual(await world.wake(17.3), done);
  assert.deepEqual(world.calls, ["filter", "reports"]);
  assert.deepEqual([await world.wake(59), world.calls], [{ ...done, sent: 0, reported: false }, []]);
  await world.wake(61);
  await world.wake(3725);
  assert.deepEqual(world.times(), ["12:00:00.000", "12:01:00.000", "13:02:00.000"]);
  assert.ok(![...world.map.values()].join().includes("50.84"));
});

test("the owner's least interval holds across a tick's edge, and a clock set back silences nothing", async (t) => {
  const world = await enrolled(t);
  await (await world.open()).setLimits({ minReportInterval: 30 });
  const made = [];
  for (const at of [55, 65, 86, -86_400]) made.push((await world.wake(at)).reported);
  assert.deepEqual(made, [true, false, true, true]);
});

test("a missing, old, vague or broken position leaves the tick open, and checks the filter once", async (t) => {
  const world = await enrolled(t);
  assert.deepEqual([(await world.wake(20, null)).reported, world.calls], [false, ["filter"]]);
  for (const [more, words] of [
    [{ timestamp: NOON - 300_000 }, /over 5 minutes old/],
    [{ timestamp: String(NOON - 300_000) }, /over 5 minutes old/],
    [{ accuracy: 2000 }, /not accurate/],
    [{ accuracy: -1 }, /accuracy must/],
  ]) {
    const { reported, problems } = await world.wake(21, { ...HERE, ...more });
    assert.deepEqual([reported, world.calls], [false, []]);
    assert.match(problems[0], words);
  }
  assert.equal((await world.wake(22)).sent, 1);
});

test("the last good fix stands in for a vague one that the system measured before it", async (t) => {
  const world = await enrolled(t);
  const device = await world.open();
  const wake = (at, measured, accuracy) => {
    world.now = 1000 * at;
    return world.finish(device.wake({ ...HERE, accuracy, timestamp: NOON + 1000 * measured }));
  };
  await wake(20, 19, 10);
  const { reported, passedOver } = await wake(80, 15, 2000);
  assert.deepEqual([reported, passedOver], [true, "held"]);
  assert.equal((await wake(319, 319, 2000)).passedOver, "skipped");
});

test("a report leaves after the fixed delay, and a longer one outlives the process", async (t) => {
  const world = await enrolled(t);
  for (const [at, hashing] of [
    [20, 0],
    [80, 500],
    [140, 1000],
    [200, 0],
  ]) {
    world.hashing = hashing; // a sealed report takes three hashes
    await world.wake(at);
  }
  assert.deepEqual(
    world.stored.map(({ at }) => Math.round(at / 100) / 10),
    [22, 82, 144, 204],
  );
});

test("a delay that outlasts the budget does not starve the queue", async (t) => {
  const world = await enrolled(t);
  for (const at of [20, 80, 140]) await world.wake(at, HERE, { budget: 1 });
  assert.deepEqual(world.times(), ["12:00:00.000", "12:01:00.000"]);
});

test("a server that hangs costs the budget and no report, though fetch ignores its signal", async (t) => {
  const world = await enrolled(t);
  world.answers = { filter: never, reports: never };
  const { reported, queued, problems } = await world.wake(20);
  assert.deepEqual([reported, queued, world.now], [true, 1, 40_000]);
  assert.match(problems.join(), /ran out of time/);
  world.answers = {};
  assert.equal((await world.wake(41)).sent, 1);
});

test("of two wake-ups at once, one gives way and sends nothing early", async (t) => {
  const world = await enrolled(t);
  const devices = [await world.open(), await world.open()];
  const results = await world.finish(Promise.all([...devices, devices[0]].map((device) => device.wake(HERE))));
  assert.deepEqual(
    results.map(({ busy, sent }) => [busy, sent]),
    [
      [false, 1],
      [true, 0],
      [true, 0],
    ],
  );
});

test("after a kill at any write, the next wake-up delivers that tick and what was queued", async (t) => {
  const world = await enrolled(t);
  world.answers = { reports: () => Promise.reject(new TypeError("Offline.")) };
  await world.wake(20);
  const saved = world.map;
  let writes = 0;
  for (let done = false; !done; writes++) {
    Object.assign(world, { map: new Map(saved), writes, stored: [], answers: {} });
    done = await world.wake(61).then(Boolean, () => false);
    world.writes = Infinity;
    assert.equal((await world.wake(90)).queued, 0);
    assert.deepEqual([...new Set(world.times())], ["12:00:00.000", "12:01:00.000"]);
  }
  assert.ok(writes > 20);
});

test("a refused token is thrown, and an answer from a redirect is not believed", async (t) => {
  const world = await enrolled(t);
  world.answers = { reports: () => ({ status: 202, url: "https://portal.invalid/", text: async () => "{}" }) };
  const { queued, problems } = await world.wake(20);
  assert.deepEqual([queued, problems], [1, ["The server answered with a redirect, which devices never follow."]]);
  world.answers = { reports: () => ({ status: 401, text: async () => "" }) };
  await assert.rejects(world.wake(30), TokenRefused);
});

test("randomness or hashing that is missing or wrong spends no link", async (t) => {
  const original = Object.getOwnPropertyDescriptor(globalThis, "crypto");
  const getRandomValues = crypto.getRandomValues.bind(crypto);
  delete globalThis.crypto;
  t.after(() => Object.defineProperty(globalThis, "crypto", original));
  for (const [platform, words] of [
    [{ sha256 }, /pass getRandomValues and sha256/],
    [{ getRandomValues }, /pass getRandomValues and sha256/],
    [{ sha256, getRandomValues: () => getRandomValues(new Uint8Array(16)) }, /must fill/],
    [{ getRandomValues, sha256: (bytes) => sha256(bytes).toString("hex") }, /32 bytes/],
    [{ getRandomValues, sha256: (bytes) => sha256(String(bytes)) }, /wrong digest/],
  ]) {
    configure(platform);
    await assert.rejects(Device.enrol(LINK, new MemoryStorage(), { fetch: assert.fail }), words);
  }
  assert.throws(() => configure({ randomBytes() {} }), /cannot use randomBytes/);
});
