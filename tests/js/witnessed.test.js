// A pinned device, against a witness and a provider that are only functions, on a clock that the test moves.

import assert from "node:assert/strict";
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";

import { configure, Device, KeyValueStorage, MemoryStorage } from "../../frontend/client/index.js";
import { Pinning } from "../../frontend/client/pinning.js";

const [PROVIDER, WITNESS] = ["https://provider.invalid", "https://witness.invalid"];
const [LINK, HERE] = [`${WITNESS}/witnessed#code`, { latitude: 50.8466, longitude: 4.3528 }];
const [NOON, DAY] = [Date.parse("2030-01-01T12:00:00Z"), 86_400_000];
const RELAY = { name: "relay", url: "https://relay.invalid" };
const [KEYS, OTHER_KEYS] = [generateKeyPairSync("ed25519"), generateKeyPairSync("ed25519")];
const KEY = KEYS.publicKey.export({ type: "spki", format: "der" }).subarray(-32).toString("base64");
const PIN = { key: KEY, name: "The council", provider: PROVIDER };
const SALT = Buffer.alloc(32);
const sha256 = (bytes) => createHash("sha256").update(bytes).digest();
const hex = (number, width) => number.toString(16).padStart(2 * width, "0");
const integer = (number, width) => Buffer.from(hex(number, width), "hex");

/** A tiled filter of three slots, whose key and entries are all the base point, and its description. */
function filter(version, signed = {}, said = {}) {
  const head = `53424657010403${hex(version, 4)}${hex(signed.cell ?? 10_000, 4)}000000030020`;
  const bytes = Buffer.from(head + `58${"66".repeat(31)}`.repeat(7), "hex");
  const { id = 7, audience = "Drivers", least = 60, keys = KEYS, days = 30 } = signed;
  const message = Buffer.concat(
    [
      ...["sbfweb/1/statement", PROVIDER, integer(id, 8), "Depots", audience, integer(least, 4), integer(50, 4)],
      ...[integer(version, 4), sha256(bytes), sha256(SALT), integer(NOON / 1000, 8)],
      integer((NOON + days * DAY) / 1000, 8),
    ].flatMap((field) => [integer(Buffer.byteLength(field), 2), Buffer.from(field)]),
  );
  const fields = {
    ...{ suite: "tiled-curve", cell_size: 0.001, report_interval: 1, max_accuracy: 5000, area_set: "Harmless" },
    ...{ version, sha256: sha256(bytes).toString("hex"), bytes: bytes.length, salt: SALT.toString("base64") },
    statement: Buffer.concat([message, sign(null, message, keys.privateKey)]).toString("base64"),
  };
  return { bytes, fields: { ...fields, ...said } };
}

function newWorld(t) {
  const world = { now: 0, calls: [], stored: [], filter: filter(5) };
  const RealDate = Date;
  globalThis.Date = class extends RealDate {
    static now = () => NOON + world.now;
    constructor(time = NOON + world.now) {
      super(time);
    }
  };
  t.after(() => Object.assign(globalThis, { Date: RealDate }));
  t.mock.method(performance, "now", () => world.now);
  // Only the short waits pass, and at once. A request's or a wake-up's limit is never reached.
  const pass = (action, span) => {
    world.now += Math.ceil(span);
    action();
  };
  configure({
    setTimeout: (action, span) => ![10_000, 20_000, 30_000].includes(span) && setImmediate(pass, action, span),
    clearTimeout: (timer) => clearImmediate(timer || undefined),
  });
  t.after(() => configure({}));
  const answer = (status, body) => ({ status, text: async () => JSON.stringify(body), headers: world.headers });
  world.fetch = async (url, { body }) => {
    if (url === `${WITNESS}/api/v1/witness`) return answer(200, { ...PIN, ...world.said });
    const route = url.replace(`${PROVIDER}/api/v1/`, "").replace(/^device\/|\/\d+$/g, "");
    const { bytes, fields } = world.filter;
    world.calls.push(route);
    await world.onCall?.(route);
    if (route === "filters") return { status: 200, arrayBuffer: async () => bytes };
    if (route === "reports") world.stored.push(...JSON.parse(body).reports);
    return answer({ enrol: 201, reports: 202 }[route] ?? 200, { ...fields, token: "token" });
  };
  const map = new Map();
  const store = { getItem: (k) => map.get(k), setItem: (k, v) => map.set(k, v), removeItem: (k) => map.delete(k) };
  world.storage = new KeyValueStorage(store);
  world.enrol = (options, link = LINK) => Device.enrol(link, world.storage, { fetch: world.fetch, ...options });
  world.open = () => Device.open(new KeyValueStorage(store), { fetch: world.fetch });
  world.count = (route) => world.calls.filter((call) => call === route).length;
  world.seconds = () => world.stored.map((report) => (Date.parse(report.observed_at) - NOON) / 1000);
  return world;
}

async function enrolled(t) {
  const world = newWorld(t);
  const device = await world.enrol();
  await device.refresh();
  return { world, device };
}

async function ticks(device, count, locate = () => HERE) {
  const [controller, results] = [new AbortController(), []];
  await device.run(locate, {
    signal: controller.signal,
    onResult: (r) => results.push(r) === count && controller.abort(),
  });
  return results;
}

test("no device joins with a statement that the witness no longer stands by", async (t) => {
  const world = newWorld(t);
  const { setId, version } = (await Device.preview(LINK, { fetch: world.fetch })).terms.witness;
  const closed = (reason, id = setId, last = version) => ({ closed: [{ set_id: id, up_to_version: last, reason }] });
  for (const [said, words] of [
    [closed("withdrawn"), /has withdrawn its approval/],
    [closed("removed"), /has removed this witness/],
    [closed("some later reason"), /does not approve/],
    [{ revoked: true }, /has revoked this witness/],
  ]) {
    world.said = said;
    await assert.rejects(world.enrol(), words);
  }
  const { fields } = world.filter;
  [world.said, world.filter.fields] = [{}, { ...fields, statement: undefined, witness: undefined }];
  await assert.rejects(world.enrol(), /no longer checks the set/);
  world.filter.fields = fields;
  assert.equal(world.count("enrol"), 0);
  for (world.said of [closed("withdrawn", setId + 1), closed("withdrawn", setId, version - 1)])
    await world.enrol({ force: true });
});

test("each way to name the witness pins it, and shows the signed words in place of the provider's", async (t) => {
  const [world, plain] = [newWorld(t), `${PROVIDER}/enrol#code`];
  for (const [link, witness] of [[LINK], [LINK, "Witness.invalid/"], [plain, WITNESS], [plain, PIN], [LINK, PIN]]) {
    const seen = await Device.preview(link, { fetch: world.fetch, witness });
    const status = await (await world.enrol({ terms: seen.terms, force: true }, link)).status();
    for (const { server, areaSet, reportInterval, maxAccuracy, terms } of [seen, status]) {
      assert.deepEqual([server, areaSet, reportInterval, maxAccuracy], [PROVIDER, "Depots", 60, 50]);
      assert.deepEqual([terms.witness.key, terms.witness.audience], [KEY, "Drivers"]);
    }
  }
});

test("a witness that only the provider names is not pinned", async (t) => {
  const world = newWorld(t);
  world.filter = filter(5, {}, { witness: { name: "Ours", url: WITNESS } });
  const { terms, claimedWitness } = await Device.preview(`${PROVIDER}/enrol#code`, { fetch: world.fetch });
  assert.deepEqual([terms.witness, claimedWitness], [undefined, { name: "Ours", url: WITNESS }]);
});

test("whatever is refused at enrolment leaves the code unspent", async (t) => {
  const world = newWorld(t);
  const { terms } = await Device.preview(LINK, { fetch: world.fetch });
  const cases = [
    [/no statement/, filter(5, {}, { statement: null, witness: { url: WITNESS } })],
    [/not base64/, filter(5, {}, { statement: { length: 100 } })],
    [/not signed/, filter(5, { keys: OTHER_KEYS })],
    [/only for tiled-curve/, filter(5, {}, { suite: "sealed-curve" })],
    [/no relay/, filter(5, {}, { relay: RELAY })],
    [/have changed/, filter(5, { id: 8 }), { terms }],
    [/have changed/, filter(5, { least: 1 }), { terms }],
    [/have changed/, filter(4), { terms }],
    [/only tiled-curve/, filter(5), { terms: { ...terms, relay: RELAY } }],
    [/neither the witness/, filter(5), { witness: WITNESS }, "https://other.invalid/witnessed#code"],
    [/neither the witness/, filter(5), { witness: PIN }, "https://other.invalid/enrol#code"],
    [/HTTPS/, filter(5), {}, "http://witness.invalid/witnessed#code"],
    [/HTTPS/, filter(5), { witness: "" }, `${PROVIDER}/enrol#code`],
    [/valid Ed25519/, filter(5), { witness: { ...PIN, key: "AAAA" } }],
    [/another server/, filter(5), { witness: { ...PIN, provider: `${PROVIDER}/` } }],
  ];
  for (const [message, offered, options, link] of cases) {
    world.filter = offered;
    await assert.rejects(world.enrol(options, link), message);
  }
  world.now = 30 * DAY;
  await assert.rejects(world.enrol(), /expired/);
  assert.deepEqual([...new Set(world.calls)], ["enrol/terms"]);
});

test("a refused filter is never downloaded or put to the owner, and the old one goes on", async (t) => {
  const { world, device } = await enrolled(t);
  const cases = [
    [/not newer/, filter(4)],
    [/not signed/, filter(6, { keys: OTHER_KEYS }, { cell_size: 0.0002, witness: { name: "New", url: RELAY.url } })],
    [/no statement/, filter(6, {}, { statement: undefined })],
    [/another area set/, filter(6, { id: 8 })],
    [/other devices/, filter(6, { audience: "Pallets" })],
    [/another salt/, filter(6, {}, { salt: Buffer.alloc(32, 1).toString("base64") })],
    [/only tiled-curve/, filter(6, {}, { suite: "sealed-curve", relay: RELAY })],
  ];
  for (const [message, offered] of cases) {
    [world.filter, world.now] = [offered, world.now + 60_000];
    assert.match((await device.report(1, 2)).problems[0], message);
    assert.equal((await device.status()).changedTerms, null);
  }
  const { terms } = await device.status();
  for (const change of [{ relay: RELAY }, { suite: "sealed-curve" }, { witness: { ...terms.witness, key: "other" } }])
    await assert.rejects(device.consent({ ...terms, ...change }), /witness/);
  assert.deepEqual(
    world.stored.map((report) => report.filter),
    Array(cases.length).fill(5),
  );
  assert.deepEqual([world.count("filters"), world.count("pass")], [1, 0]);
});

test("bytes that are not the signed ones are downloaded once", async (t) => {
  const { world, device } = await enrolled(t);
  world.filter = { ...filter(6), bytes: filter(7).bytes };
  await ticks(device, 3);
  assert.deepEqual([world.count("filters"), world.stored.map((report) => report.filter)], [2, [5, 5, 5]]);
});

test("a signed change of precision still needs consent", async (t) => {
  const { world, device } = await enrolled(t);
  world.filter = filter(6, { cell: 2000 }, { cell_size: 0.0002 });
  await assert.rejects(device.refresh(), /consent/);
  await device.consent((await device.status()).changedTerms);
  await device.refresh();
  assert.equal((await device.status()).filter, 6);
});

test("the floor starts at the terms, and outlasts a lost filter and new enrolments", async (t) => {
  const world = newWorld(t);
  const device = await world.enrol();
  world.filter = filter(4);
  await assert.rejects(device.refresh(), /not newer/);
  world.filter = filter(6);
  await device.refresh();
  assert.equal((await (await world.enrol({ force: true })).report(1, 2)).sent, 1);
  await world.storage.set({ filter: null, download: null });
  for (world.filter of [filter(5), filter(6, { cell: 2000 })]) await assert.rejects(device.refresh(), /not newer/);
  world.filter = filter(6);
  await device.refresh();
  assert.equal((await device.status()).filter, 6);
  const warned = t.mock.method(console, "warn", () => {});
  await world.enrol({ force: true }, `${PROVIDER}/enrol#code`);
  assert.match(warned.mock.calls[0].arguments[0], /left the witness The council/);
  world.filter = filter(5);
  await assert.rejects(world.enrol({ force: true }), /older/);
});

test("a download that is held back cannot undo what another tab took meanwhile", async (t) => {
  const { world, device } = await enrolled(t);
  world.filter = filter(6);
  world.onCall = async (route) => {
    if (route !== "filters") return;
    [world.onCall, world.filter] = [undefined, filter(7)];
    await (await world.open()).refresh();
  };
  await assert.rejects(device.refresh(), /not newer than filter 7/);
  assert.equal((await device.status()).filter, 7);
});

test("run keeps the signed interval, across a restart and a change of it", async (t) => {
  const { world, device } = await enrolled(t);
  await ticks(device, 2);
  world.now += 1000;
  await ticks(await world.open(), 1);
  world.filter = filter(6, { least: 300 });
  await ticks(device, 2);
  const [first, second, third, fourth, ...rest] = world.seconds();
  assert.deepEqual([first, second, third, rest], [0, 60, 120, []]);
  assert.ok(fourth >= 120 + 300);
});

test("the interval lies between two readings, even if the first came late", async (t) => {
  const [{ world, device }, readings] = [await enrolled(t), []];
  await ticks(device, 2, () => {
    if (!readings.length) world.now += 25_000;
    readings.push(world.now);
    return HERE;
  });
  assert.deepEqual([readings, world.stored.length], [[25_000, 85_000], 2]);
});

test("wake and report keep it too, in several tabs at once", async (t) => {
  const { world, device } = await enrolled(t);
  const results = await Promise.all([device.report(1, 2), (await world.open()).report(1, 2)]);
  assert.match(results.flatMap(({ problems }) => problems).join(), /only one every 60 s/);
  const made = [];
  for (const second of [40, 61, 119, 120.5, 170, 181]) {
    world.now = 1000 * second;
    made.push((await (await world.open()).wake(HERE)).reported);
  }
  assert.deepEqual(made, [false, true, false, true, false, true]);
  assert.equal(new Set(world.stored.map(({ id }) => id)).size, 4);
});

test("no path reports outside the statement's dates, whatever time the provider states", async (t) => {
  const { world, device } = await enrolled(t);
  world.headers = new Map([["Date", new Date(NOON).toUTCString()]]);
  for (const [now, message] of [
    [-3 * DAY, /in the future/],
    [30 * DAY, /expired/],
  ]) {
    world.now = now;
    const results = [await device.report(1, 2, { observedAt: new Date(NOON) }), await device.wake(HERE)];
    for (const { problems } of [...results, ...(await ticks(device, 1))]) assert.match(problems.join(), message);
  }
  assert.deepEqual([world.stored, world.count("filters")], [[], 1]);
  world.filter = filter(6, { days: 60 });
  assert.equal((await device.report(1, 2)).sent, 1);
});

test("the signed accuracy holds, and a held fix never answers a second filter", async (t) => {
  const { world, device } = await enrolled(t);
  const steps = [
    [5, 10],
    [5, 51],
    [6, 51],
    [6, 10],
    [7, 10, 6],
  ];
  const results = await ticks(device, steps.length, () => {
    const [version, accuracy, heldFor] = steps.shift();
    world.filter = filter(version);
    return { ...HERE, accuracy, heldFor };
  });
  assert.deepEqual(
    results.map(({ passedOver }) => passedOver),
    [undefined, "held", "skipped", undefined, "skipped"],
  );
});

test("enrolling again admits nothing older than the statement that was agreed to", async (t) => {
  const { world } = await enrolled(t);
  world.filter = filter(6, { least: 3600 });
  const device = await world.enrol({ force: true });
  world.filter = filter(5);
  await assert.rejects(device.refresh(), /not newer/);
  await assert.rejects(world.enrol({ force: true }), /older/);
  assert.equal((await device.status()).terms.witness.leastInterval, 3600);
});

test("a false cell size is not shown as the one in use, nor put to the owner for the current filter", async (t) => {
  const { world, device } = await enrolled(t);
  world.filter = filter(5, {}, { cell_size: 0.1 });
  await device.refresh();
  assert.equal((await device.status()).changedTerms, null);
  world.filter = filter(6, {}, { cell_size: 0.1 });
  await assert.rejects(device.refresh(), /consent/);
  await device.consent((await device.status()).changedTerms);
  await assert.rejects(device.refresh(), /its bytes hold/);
  const status = await device.status();
  assert.deepEqual([status.filter, status.terms.cellSize], [5, 0.001]);
});

test("a late report does not pass for a clock that was set back", async (t) => {
  const { world, device } = await enrolled(t);
  const other = await world.open();
  const sent = async (by, second) => (await by.report(1, 2, { observedAt: new Date(NOON + 1000 * second) })).sent;
  world.now = 200_000;
  assert.deepEqual([await sent(device, 100), await sent(other, 0), await sent(device, 101)], [1, 0, 0]);
  world.now = 10_000;
  assert.deepEqual([await sent(device, 10), await sent(device, 11)], [1, 0]);
});

test("a wake-up's position dates from the call, however long the provider holds up the one before", async (t) => {
  const { world, device } = await enrolled(t);
  await device.report(1, 2);
  world.now = 45_000;
  world.onCall = () => {
    world.now = 60_000;
  };
  const [, woken] = await Promise.all([device.refresh(), device.wake(HERE)]);
  assert.equal(woken.reported, false);
});

/** Each step is the second of a wake-up, that of its fix, the filter on offer and the fix's accuracy. */
async function wakeUps(world, steps, device) {
  const made = [];
  for (const [second, measured, version = 5, accuracy = 10] of steps) {
    [world.now, world.filter] = [1000 * second, filter(version)];
    const position = { ...HERE, accuracy, timestamp: NOON + 1000 * measured };
    made.push((await (device ?? (await world.open())).wake(position)).reported);
  }
  return made;
}

for (const [clock, ahead] of Object.entries({ right: 0, "an hour ahead": 3600 })) {
  test(`a wake-up's fix answers one filter, an interval after the last, with its clock ${clock}`, async (t) => {
    const { world } = await enrolled(t);
    const at = (second, measured, version) => [second, measured + ahead, version];
    const steps = [at(0, 0), at(65, 1), at(70, 0), at(135, 0, 6), at(140, 60, 6), at(145, 120, 6)];
    assert.deepEqual(await wakeUps(world, steps), [true, false, true, false, true, false]);
    assert.deepEqual(
      world.stored.map((report) => report.filter),
      [5, 5, 6],
    );
  });
}

test("a fix that came too soon does not stand in later, nor pass after a new enrolment", async (t) => {
  const { world, device } = await enrolled(t);
  const at = (second, measured, accuracy) => [second, measured, 5, accuracy];
  assert.deepEqual(await wakeUps(world, [at(0, 0), at(65, 1), at(70, 70, 900)], device), [true, false, false]);
  assert.deepEqual(await wakeUps(world, [at(75, 75), at(140, 140, 900)], device), [true, true]);
  await world.enrol({ force: true });
  assert.deepEqual(await wakeUps(world, [at(205, 76), at(210, 135)]), [false, true]);
});

test("a storage of release 0.2.0 counts from its last report", async (t) => {
  const { world } = await enrolled(t);
  await world.storage.set({ answeredAt: NOON });
  const at = (second, measured) => [second, measured, 6];
  assert.deepEqual(await wakeUps(world, [at(65, -5), at(70, 60)]), [false, true]);
});

test("a pinned enrolment is not where release 0.1.0 looks, and is still not replaced unasked", async (t) => {
  const { world } = await enrolled(t);
  assert.equal(await world.storage.get("enrolment"), undefined);
  await assert.rejects(world.enrol(), /already enrolled/);
  t.mock.method(console, "warn", () => {});
  world.filter = filter(5, {}, { device: "Plain" });
  await world.enrol({ force: true }, `${PROVIDER}/enrol#code`);
  assert.equal((await world.storage.get("enrolment")).device, "Plain");
  assert.equal((await (await world.open()).status()).device, "Plain");
});

test("a forgotten device leaves its floor, which another storage can take over", async (t) => {
  const { world } = await enrolled(t);
  const other = new MemoryStorage();
  await new Pinning(world.storage).reset({});
  assert.equal(await world.open(), null);
  await new Pinning(other).inherit(world.storage);
  for (const storage of [world.storage, other]) {
    world.filter = filter(4);
    await assert.rejects(Device.enrol(LINK, storage, { fetch: world.fetch }), /older/);
    world.filter = filter(5);
    await (await Device.enrol(LINK, storage, { fetch: world.fetch })).refresh();
  }
});

/** The phone page's Membership, laid out as it is served, in as much of a browser as it needs. */
async function membershipWith(t, geolocation) {
  const folder = mkdtempSync(`${tmpdir()}/sbfweb-`);
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/package.json`, '{"type": "module"}');
  for (const [from, to] of Object.entries({ client: "client", "static/js": "js" }))
    cpSync(new URL(`../../frontend/${from}`, import.meta.url), `${folder}/${to}`, { recursive: true });
  const browser = {
    ...{ document: { body: { dataset: { relays: "" } }, addEventListener() {} }, location: {}, addEventListener() {} },
    ...{ navigator: { geolocation }, sessionStorage: { getItem() {}, setItem() {}, removeItem() {} } },
  };
  for (const [name, value] of Object.entries(browser)) {
    const before = Object.getOwnPropertyDescriptor(globalThis, name);
    Object.defineProperty(globalThis, name, { value, configurable: true });
    t.after(() => (before ? Object.defineProperty(globalThis, name, before) : delete globalThis[name]));
  }
  return (await import(`${folder}/js/phone/membership.js`)).Membership;
}

test("the phone page never reads a position at a moment that the provider chose", async (t) => {
  const { world, device } = await enrolled(t);
  let give;
  const watchPosition = (found) => {
    give = (accuracy) => found({ coords: { ...HERE, accuracy } });
  };
  const Membership = await membershipWith(t, { watchPosition, clearWatch() {} });
  const phone = new Membership({ storage: world.storage }, device, await device.status(), () => {});
  world.onCall = (route) => {
    if (route === "reports") return void phone.stop();
    if (world.now) return;
    world.now = 55_000;
    give(5);
  };
  const running = phone.run();
  give(900);
  await running;
  assert.deepEqual(world.seconds(), [60]);
});
