// An enrolled device.
//
// A position is never stored: only the last good one is held, in memory. The filter is followed
// before it is used, and the queue is sent whatever the report says, so neither depends on it.

import { newArithmetic, reportFor } from "./answering.js";
import { Cache } from "./cache.js";
import { isSet, isWithin, sleepUntil, steady } from "./clock.js";
import { Dating, isInDoubt } from "./dating.js";
import { enrol, preview } from "./enrolment.js";
import { DeviceError, NoFilterYet, TokenRefused } from "./errors.js";
import { DEFAULT_MAX_ACCURACY, Fixes, explain, fixOf } from "./fixes.js";
import { Server } from "./http.js";
import { Pacing, delayFor } from "./pacing.js";
import { Pinning, Withheld, enrolmentIn } from "./pinning.js";
import { Relaying, queryFor } from "./relay.js";
import { Sending } from "./sending.js";
import { TILED } from "./suites.js";
import { checkedLimits, consentTo, covers, withRelay } from "./terms.js";
import { DEFAULT_BUDGET, alone, checkBudget, isDue, markAt, timeLimit, usable } from "./waking.js";

const FIRST_FILTER_WAIT = 30;
const LONGEST_DELAY = 3600;
// A longer delay is kept for a day, since one wake-up that the system froze can cause it.
const LONGER_DELAY_LASTS = 86_400;
// A provider that hangs must not hold up the queries to a relay for long.
const RELAYED_SILENCE_MS = 5000;

export class Device {
  #storage;
  #server;
  #dating;
  #cache;
  #relaying;
  #pinning;
  #arithmetic = newArithmetic();
  #fixes = new Fixes();
  #fixesFor;
  #pacing = new Pacing();
  #turn = Promise.resolve();

  /** Use `Device.open` or `Device.enrol`. */
  constructor(storage, server, fetch) {
    [this.#storage, this.#server, this.#dating] = [storage, server, new Dating(storage)];
    this.#cache = new Cache(storage, server, this.#dating);
    this.#relaying = new Relaying(storage, fetch, server);
    this.#pinning = new Pinning(storage);
  }

  /** What enrolling would mean. The link stays good. */
  static preview(link, { fetch = globalThis.fetch, witness } = {}) {
    return preview(link, fetch, witness);
  }

  /** Spends the link. `terms` are those that the owner was shown; `force` replaces a device; `name` is for a join link; `witness` is pinned. */
  static async enrol(link, storage, { fetch = globalThis.fetch, ...options } = {}) {
    await enrol(link, storage, fetch, options);
    return Device.open(storage, { fetch });
  }

  /** The device that is enrolled in this storage, or null. */
  static async open(storage, { fetch = globalThis.fetch } = {}) {
    const enrolment = await enrolmentIn(storage);
    return enrolment ? new Device(storage, new Server(storage, fetch, enrolment), fetch) : null;
  }

  /** Uses no network. `changedTerms` are the server's, as last heard, if they need consent. */
  async status() {
    const names = ["terms", "relay", "limits", "filter", "announced", "lastSent", "pause"];
    const { server, device, areaSet, provider = null, join } = await enrolmentIn(this.#storage);
    const [agreed, agreedRelay, limits, filter, announced, lastSent, pause] = await Promise.all(names.map((name) => this.#storage.get(name)));
    const changed = announced && (!covers(agreed, announced.terms) || (announced.relay && announced.relay.url !== agreedRelay?.url));
    const witness = await this.#pinning.current();
    const shown = (terms, relay) => ({ ...withRelay(terms, relay), ...(witness && { witness }) });
    // The owner is not asked about a filter that the pin would refuse anyway.
    // A statement does not cover the announced cell size, so only a filter's own bytes can tell it.
    const inUse = witness && filter;
    const asks = changed && inUse?.identity !== announced.identity && (await this.#pinning.checkFilter(announced).then(() => true, () => false));
    const [terms, changedTerms] = [shown(inUse?.terms ?? agreed, agreedRelay), asks ? shown(announced.terms, announced.relay) : null];
    const relay = await this.#relaying.current();
    const progress = { filter: filter?.version ?? null, queued: await this.#storage.queued(), lastSent: lastSent ?? null };
    const asked = { reportInterval: await this.#interval(), maxAccuracy: await this.#maxAccuracy() };
    // Only a device that is approved hears of a filter, or that there is none yet.
    const joined = join && { join, awaitingApproval: join.needsApproval && !announced && !pause?.noFilter };
    return { server, device, areaSet: witness?.areaSet ?? areaSet, provider, terms, changedTerms, relay, limits, ...asked, ...progress, ...joined };
  }

  /** Changes the limits that are named, and keeps the others. */
  async setLimits(limits) {
    await this.#storage.set({ limits: checkedLimits({ ...(await this.#storage.get("limits")), ...limits }) });
  }

  /** Accepts the terms that the owner was shown. */
  async consent(terms) {
    const agreed = consentTo(terms);
    await this.#inTurn(() => this.#pinning.checkConsent(terms).then(() => this.#storage.set(agreed)));
  }

  /**
   * Follows the filter, queues one report and sends the queue. Waits `wait` s for a first filter.
   * If `accuracy`, in metres, is too vague for the set, the result has `passedOver`.
   * With a `delay`, the report leaves that many seconds after its arithmetic starts.
   */
  async report(lat, lon, { accuracy, observedAt = new Date(), wait = FIRST_FILTER_WAIT, delay = 0, signal } = {}) {
    if (!(Number.isFinite(delay) && delay >= 0 && delay <= LONGEST_DELAY)) throw new DeviceError(`The delay must be 0 to ${LONGEST_DELAY} seconds.`);
    checkTime(observedAt);
    const latest = fixOf({ latitude: lat, longitude: lon, accuracy }, observedAt);
    return this.#report(latest, this.#dating.eraOf(observedAt), wait, signal, () => delay);
  }

  /** `dated` promises the era of the fix's time. `delayAt` gives the delay for an interval. */
  #report(latest, dated, wait, signal, delayAt) {
    return this.#inTurn(async () => {
      const era = await dated;
      const sending = this.#newSending(signal);
      const problems = await this.#follow(wait, sending, signal);
      const { fix, passedOver, maxAccuracy } = await this.#choose(latest);
      if (passedOver) problems.push(explain(passedOver, maxAccuracy));
      const queue = async () => {
        const item = fix && (await this.#itemFor(fix, new Date(latest.observed), problems, latest.readAt));
        if (item && !signal?.aborted) await this.#storage.push({ ...item, era });
      };
      await this.#paced(queue, delayAt(await this.#interval()), signal);
      const result = await this.#send(sending, signal);
      return { ...result, problems: [...new Set([...problems, ...result.problems])], ...(passedOver && { passedOver }) };
    });
  }

  /** With a witness, one fix never answers two filters. A caller that holds fixes itself says for which version, in `heldFor`. */
  async #choose(latest) {
    const witness = await this.#pinning.current();
    if (witness?.version !== this.#fixesFor) this.#fixes.forget();
    this.#fixesFor = witness?.version;
    const maxAccuracy = witness?.maxAccuracy ?? (await this.#maxAccuracy());
    if (latest.heldFor && latest.heldFor !== this.#fixesFor) return { passedOver: "skipped", maxAccuracy };
    return { ...this.#fixes.choose(latest, maxAccuracy), maxAccuracy };
  }

  /** What depends on no position is done first, so that it takes nothing from the delay. */
  async #paced(work, delay, signal) {
    if (!delay) return work();
    await this.#prepare();
    return this.#pacing.hide(work, delay, signal);
  }

  /**
   * All that one wake-up needs (see waking.js), within `budget` seconds. Without a position it makes
   * no report. Throws TokenRefused; what may pass by the next wake-up is listed in `problems`.
   */
  async wake(position, { budget = DEFAULT_BUDGET, signal } = {}) {
    checkBudget(budget);
    // Taken now, since the provider can hold up the call that this one waits for.
    const readAt = new Date();
    const limit = timeLimit(budget, signal);
    const [sending, outcome] = [this.#newSending(limit.signal), { reported: false, problems: [] }];
    try {
      const work = alone(this.#storage, budget, () => this.#inTurn(() => this.#wake(position, readAt, budget, sending, outcome, limit.signal)));
      const worked = await Promise.race([work, limit.over]);
      if (limit.signal.aborted) outcome.problems.push("The wake-up ran out of time. The next one goes on from here.");
      const result = await sending.result();
      return { ...result, ...outcome, busy: worked === false, problems: [...new Set([...outcome.problems, ...result.problems])] };
    } finally {
      limit.end();
    }
  }

  async #wake(position, readAt, budget, sending, outcome, signal) {
    if (signal.aborted) return;
    try {
      checkTime(readAt);
      const [last, { minReportInterval }] = [await this.#storage.get("woken"), await this.#storage.get("limits")];
      if (isDue(markAt(Date.now(), await this.#interval()), last, minReportInterval) && !(await this.#pinning.isEarly(readAt.getTime()))) {
        await this.#followOnce(budget, sending, outcome, signal);
        if (!signal.aborted) await this.#reportTick(position, readAt, last, budget, sending, outcome, signal);
      }
    } catch (error) {
      if (!(error instanceof DeviceError) || error instanceof TokenRefused) throw error;
      outcome.problems.push(error.message);
    }
    if (!signal.aborted) await this.#send(sending, signal);
  }

  /** Once in a tick. With a filter to fall back on, half of the time is left for the report. */
  async #followOnce(budget, sending, outcome, signal) {
    const [now, canReport] = [markAt(Date.now(), await this.#interval()), await this.#canReport()];
    if (canReport && !isDue(now, await this.#storage.get("followed"))) return;
    const limit = timeLimit(canReport ? budget / 2 : budget, signal);
    try {
      outcome.problems.push(...(await this.#follow(0, sending, limit.signal)));
      await this.#storage.set({ followed: now });
    } finally {
      limit.end();
    }
  }

  async #reportTick(position, readAt, last, budget, sending, outcome, signal) {
    const { fix: latest, problem } = usable(position, readAt);
    if (problem) outcome.problems.push(problem);
    const interval = await this.#interval();
    const woken = markAt(Date.now(), interval);
    // The server may just have asked for a longer interval.
    if (!latest || !isDue(woken, last)) return;
    const era = await this.#dating.eraOf(new Date(woken.at));
    const { fix, passedOver, maxAccuracy } = await this.#choose(latest);
    if (passedOver) Object.assign(outcome, { passedOver }).problems.push(explain(passedOver, maxAccuracy));
    if (!fix) return;
    const longer = await this.#storage.get("delay");
    const least = longer && isWithin(LONGER_DELAY_LASTS, longer.since) ? longer.seconds : 0;
    const pacing = new Pacing(least, (seconds) => this.#storage.set({ delay: { seconds, since: Date.now() } }));
    // A delay that outlasts every wake-up leaves each report to the next, which must then send it.
    if (Math.max(least, delayFor(interval)) > budget / 4) await this.#send(sending, signal);
    await this.#prepare();
    const queue = async () => {
      const item = await this.#itemFor(fix, new Date(woken.tick), outcome.problems, readAt);
      if (!item) return;
      // In this order, a kill can repeat a tick's report but cannot lose it. With a witness it is the reverse.
      await this.#storage.push({ ...item, era });
      await this.#storage.set({ woken });
      outcome.reported = true;
    };
    await pacing.hide(queue, delayFor(interval), signal);
  }

  /** Sends what is queued. */
  flush({ signal } = {}) {
    return this.#inTurn(() => this.#send(this.#newSending(signal), signal));
  }

  /** Takes the server's current filter, or throws to say why not. */
  refresh({ signal } = {}) {
    return this.#inTurn(() => this.#refresh(this.#newSending(signal), signal));
  }

  /**
   * Reports `locate()` at every tick until the signal aborts. It gives [lat, lon],
   * {latitude, longitude, accuracy} or null. Each report is sent at a fixed delay (see pacing.js).
   * Throws TokenRefused; any other DeviceError costs one tick and goes to `onResult`.
   */
  async run(locate, { signal, onResult = warn } = {}) {
    for (let due = steady(); !signal?.aborted; await sleepUntil(due, signal)) {
      await this.#waitForWitness(signal);
      if (signal?.aborted) return;
      const result = await this.#tick(new Date(), locate, signal);
      if (signal?.aborted) return;
      await onResult(result);
      await this.#prepare();
      // Ticks that were missed are skipped, never sent in a burst.
      const interval = await this.#interval();
      due += interval * Math.max(1, Math.ceil((steady() - due) / interval));
    }
  }

  /** Ends the worker and forgets the last good fix. The stored state stays. */
  close() {
    this.#fixes.forget();
    this.#arithmetic.close();
  }

  /** After a restart, or a tick that came late, the signed interval may not be over yet. */
  async #waitForWitness(signal) {
    for (let left; !signal?.aborted && (left = await this.#pinning.wait(Date.now())); ) await sleepUntil(steady() + left, signal);
  }

  async #tick(observedAt, locate, signal) {
    try {
      const era = this.#dating.eraOf(observedAt);
      const position = await locate();
      if (!position) return await this.flush({ signal });
      // A third item of a list is not taken for an accuracy: it is as likely an altitude.
      const { 0: lat = position.latitude, 1: lon = position.longitude, accuracy, heldFor } = position;
      checkTime(observedAt);
      return await this.#report({ ...fixOf({ latitude: lat, longitude: lon, accuracy }, observedAt), heldFor, readAt: new Date() }, era, 0, signal, delayFor);
    } catch (error) {
      if (!(error instanceof DeviceError) || error instanceof TokenRefused) throw error;
      return { sent: 0, queued: await this.#storage.queued(), refused: 0, problems: [error.message] };
    }
  }

  /** Every report is made here. If the witness allows none, it gives nothing and adds to `problems`. */
  async #itemFor(fix, observedAt, problems, readAt = observedAt) {
    const { latitude: lat, longitude: lon } = fix;
    const [cached, relay] = [await this.#cache.open(), await this.#relaying.current()];
    try {
      await this.#pinning.spend(cached, readAt.getTime(), this.#fixesFor, fix.readAt?.getTime() ?? fix.observed);
    } catch (error) {
      if (!(error instanceof Withheld)) throw error;
      return void problems.push(error.message);
    }
    // A tiled filter is still held if the one that came with the relay has to wait.
    if (!relay || cached.header.suite === TILED) return reportFor(this.#arithmetic, cached, lat, lon, observedAt);
    return { relay: relay.url, query: await queryFor(cached, lat, lon, observedAt) };
  }

  async #prepare() {
    if (await this.#relaying.current()) return;
    try {
      const cached = await this.#cache.open();
      if (cached) await this.#arithmetic.prepare(cached.header.bytes);
    } catch (error) {
      // The next report does the work itself, and says so if it cannot.
      if (!(error instanceof DeviceError)) throw error;
    }
  }

  async #refresh(sending, signal) {
    const silenceMs = (await this.#relaying.current()) && (await this.#canReport()) ? RELAYED_SILENCE_MS : undefined;
    const next = await this.#cache.announced({ signal, silenceMs });
    await this.#relaying.follow(next.relay, sending, signal);
    await this.#cache.take(next, { headerOnly: Boolean(await this.#relaying.current()), signal });
  }

  /** Before each batch it reads the clock, and asks for the server's once after each gap. */
  #newSending(signal) {
    let askedIn;
    return new Sending(this.#storage, async () => {
      const clock = await this.#dating.follow();
      if (!isInDoubt(clock) || askedIn === clock.era) return clock;
      askedIn = clock.era;
      await this.#cache.announced({ signal, silenceMs: RELAYED_SILENCE_MS }).catch((error) => {
        if (!(error instanceof DeviceError)) throw error; // the batch is sent either way
      });
      return this.#dating.follow();
    });
  }

  async #canReport() {
    const filter = await this.#storage.get("filter");
    return Boolean(filter && (!filter.headerOnly || (await this.#relaying.current())));
  }

  /** Refreshes. With an older filter to fall back on, a failure is returned, not thrown. */
  async #follow(wait, sending, signal) {
    for (const deadline = steady() + wait; ; await sleepUntil(steady() + Math.min(1, wait), signal)) {
      try {
        await this.#refresh(sending, signal);
        return [];
      } catch (error) {
        if (!(error instanceof DeviceError) || error instanceof TokenRefused) throw error;
        if (await this.#canReport()) return [error.message];
        if (error instanceof NoFilterYet && steady() < deadline && !signal?.aborted) continue;
        throw new error.constructor(`No report was made, as this device has no filter yet. ${error.message}`);
      }
    }
  }

  /** Seconds between reports: what the server asks for, or the owner's or the witness's floor. */
  async #interval() {
    return Math.max(await this.#storage.get("interval"), (await this.#storage.get("limits")).minReportInterval, await this.#pinning.leastInterval());
  }

  async #maxAccuracy() {
    return (await this.#pinning.current())?.maxAccuracy ?? (await this.#storage.get("maxAccuracy")) ?? DEFAULT_MAX_ACCURACY;
  }

  async #send(sending, signal) {
    const relay = await this.#relaying.current();
    await sending.dropQueriesExceptFor(relay?.url);
    await this.#relaying.send(sending, signal);
    await sending.toServer(this.#server, signal, relay ? RELAYED_SILENCE_MS : undefined);
    return sending.result();
  }

  /** One call at a time, or two could each download the filter or send the same reports. */
  #inTurn(work) {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }
}

function checkTime(time) {
  if (!(time instanceof Date && isSet(time))) throw new DeviceError("The time observed must be a Date from the year 2000 on. Is the clock set?");
}

function warn({ problems }) {
  for (const problem of problems) console.warn(problem);
}
