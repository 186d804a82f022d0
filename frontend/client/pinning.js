// The rules of a device that has pinned a witness. For any other device, each of them allows all.
//
// Everything is read from the storage each time, so that a reload or another tab changes nothing.
// No rule sees a position.

import { DeviceError } from "./errors.js";
import { admit, untimely } from "./statements.js";
import { TILED } from "./suites.js";
import { witnessed } from "./witness.js";

/** @typedef {import("./index.d.ts").Terms} Terms */
/** @typedef {import("./index.d.ts").Witness} Witness */
/** @typedef {import("./statements.js").Statement} Statement */
/** @typedef {import("./statements.js").Described & {terms: Terms, identity: string}} Announced */

/**
 * @typedef {object} Pinned What the storage keeps under that name, apart from the filter.
 * @property {Witness} witness
 * @property {Statement} statement Of the filter last taken, or until then of the terms.
 * @property {Floor} floor
 */

/**
 * @typedef {object} Floor
 * @property {number} after Only a higher version may be taken.
 * @property {string} [taken] The very filter of that version, which asks nothing new if it is taken again.
 */

/**
 * @typedef {object} Measured What the storage keeps under that name: the last fix that was reported.
 * @property {number} at Its own time.
 * @property {number} counted That, or a little later if it came early.
 * @property {string} digest Of the filter that it answered.
 */

/** The witness's statement allows no report just now. The device goes on. */
export class Withheld extends DeviceError {}

/** @type {Promise<unknown>} */
let turn = Promise.resolve();

/**
 * A storage cannot test and write in one step, so all tabs, or all devices of a process, take turns.
 * Its `claim` cannot serve here, since a wake-up already holds that.
 * @param {() => Promise<unknown>} work
 */
function exclusively(work) {
  const locks = globalThis.navigator?.locks;
  const result = locks ? locks.request("sbfweb-pinned", work) : turn.then(work);
  turn = result.catch(() => {});
  return result;
}

/** @param {Omit<Pinned, "floor">} pin */
const nameOf = ({ witness, statement }) => `${witness.key} ${statement.provider} ${statement.setId}`;

/** @param {Floor} [floor] */
const lowestUnder = (floor) => (floor ? floor.after + Number(!floor.taken) : 0);

/**
 * The one that admits less.
 * @param {Floor | undefined} old
 * @param {Floor} next
 */
const higher = (old, next) =>
  old && (lowestUnder(old) - lowestUnder(next) || old.after - next.after) > 0 ? old : next;

/**
 * Seconds by which a moment is too soon after the last. A clock that is set back must not silence
 * the device, so a moment long before the last will do, but only if the clock is there too.
 * @param {number} at
 * @param {number | undefined} last
 * @param {number} least In seconds.
 */
function shortfall(at, last, least) {
  if (!least || last === undefined || last - Math.max(at, Date.now()) >= 1000 * least) return 0;
  return Math.max(0, last + 1000 * least - at) / 1000;
}

/**
 * Seconds by which a caller's timer may be early. The next report makes up for it.
 * @param {number} least
 */
const slack = (least) => Math.min(1, least / 20);

/**
 * Release 0.1.0 would use a pinned enrolment without checking anything, so that has a name of its own.
 * @param {import("./index.d.ts").DeviceStorage} storage
 */
export async function enrolmentIn(storage) {
  return (await storage.get("pinnedEnrolment")) ?? storage.get("enrolment");
}

/** @param {Terms} terms */
export function checkWitnessable({ suite, relay }) {
  if (suite !== TILED.name || relay)
    throw new DeviceError(`A device with a witness takes only ${TILED.name}, and no relay.`);
}

/**
 * @param {Pinned} pinned
 * @param {Announced} next
 */
async function admitted({ witness, statement, floor }, next) {
  try {
    checkWitnessable(next.terms);
    return await admit({ ...witness, set: statement }, next, floor.after - Number(next.identity === floor.taken));
  } catch (error) {
    if (!(error instanceof DeviceError)) throw error;
    throw new DeviceError(`Filter ${next.version} is refused. ${error.message}`);
  }
}

export class Pinning {
  #storage;

  /** @param {import("./index.d.ts").DeviceStorage} storage */
  constructor(storage) {
    this.#storage = storage;
  }

  /** @returns {Promise<Pinned | undefined>} */
  #read() {
    return this.#storage.get("pinned");
  }

  /** @returns {Promise<Record<string, Floor>>} Of each set that this storage has held. */
  async #floors() {
    const pinned = await this.#read();
    return { ...(await this.#storage.get("floors")), ...(pinned && { [nameOf(pinned)]: pinned.floor }) };
  }

  /**
   * Joining a set again must not lead back to an older filter.
   * @param {Omit<Pinned, "floor">} pin
   */
  async checkEnrolment(pin) {
    const { version } = pin.statement;
    if (version < lowestUnder((await this.#floors())[nameOf(pin)]))
      throw new DeviceError(`The provider offers filter ${version}, which is older than one that this device has had.`);
  }

  /**
   * Takes over another storage's floors, for an owner who may join a set again in this one.
   * @param {import("./index.d.ts").DeviceStorage} storage
   */
  async inherit(storage) {
    await exclusively(async () => {
      const [floors, others] = [await this.#floors(), Object.entries(await new Pinning(storage).#floors())];
      for (const [name, floor] of others) floors[name] = higher(floors[name], floor);
      if (others.length) await this.#storage.set({ floors });
    });
  }

  /**
   * Empties the storage but for these values. The floors stay, and the times of the last report and its fix.
   * @param {Record<string, unknown>} values
   * @param {Omit<Pinned, "floor">} [pin]
   */
  async reset(values, pin) {
    if (!pin && !Object.keys(await this.#floors()).length) return this.#storage.reset(values);
    return exclusively(async () => {
      const [floors, answeredAt] = [await this.#floors(), await this.#storage.get("answeredAt")];
      const floor = pin && higher(floors[nameOf(pin)], { after: pin.statement.version - 1 });
      const pinned = pin && { pinned: { ...pin, floor } };
      const measured = await this.#storage.get("measured");
      const times = { ...(answeredAt && { answeredAt }), ...(measured && { measured }) };
      await this.#storage.reset({ ...values, floors, ...pinned, ...times });
    });
  }

  /** The witness and what it signed, or undefined. */
  async current() {
    const pinned = await this.#read();
    return pinned && witnessed(pinned.witness, pinned.statement);
  }

  async leastInterval() {
    return (await this.#read())?.statement.leastInterval ?? 0;
  }

  /** @param {Terms} terms */
  async checkConsent(terms) {
    const pinned = await this.#read();
    if (!pinned) return;
    checkWitnessable(terms);
    const { key, setId } = terms.witness ?? { ...pinned.witness, ...pinned.statement };
    if (key !== pinned.witness.key || setId !== pinned.statement.setId)
      throw new DeviceError("Another witness or another set takes a new enrolment.");
  }

  /**
   * Throws unless this filter may be taken. It needs no download.
   * @param {Announced} next
   */
  async checkFilter(next) {
    const pinned = await this.#read();
    if (pinned) await admitted(pinned, next);
  }

  /**
   * Stores a filter's values in one step with its statement. It checks again, since the provider
   * can hold a download back until another tab has taken a newer filter.
   * @param {Announced} next
   * @param {Record<string, unknown>} values
   */
  async keep(next, values) {
    if (!(await this.#read())) return this.#storage.set(values);
    return exclusively(async () => {
      const pinned = await this.#read();
      const floor = { after: next.version, taken: next.identity };
      const raised = pinned && { pinned: { ...pinned, statement: await admitted(pinned, next), floor } };
      await this.#storage.set({ ...values, ...raised });
    });
  }

  /**
   * Seconds until a position of this moment could be reported.
   * @param {number} at
   */
  async wait(at) {
    const least = await this.leastInterval();
    return least && shortfall(at, await this.#storage.get("answeredAt"), least);
  }

  /** @param {number} at */
  async isEarly(at) {
    return (await this.wait(at)) > slack(await this.leastInterval());
  }

  /**
   * Counts one report from this filter, or throws Withheld.
   * @param {{digest: string}} filter
   * @param {number} at The moment at which the position was read.
   * @param {number | undefined} chosenFor The version for which it was found good enough.
   * @param {number} measuredAt The fix's own time, which may be well before it was read.
   */
  async spend({ digest }, at, chosenFor, measuredAt) {
    if (!(await this.#read())) return;
    await exclusively(async () => {
      const { statement } = (await this.#read()) ?? {};
      if (!statement || statement.digest !== digest || statement.version !== chosenFor)
        throw new Withheld("No report was made, as the filter has just been replaced.");
      const problem = untimely(statement);
      if (problem) throw new Withheld(`No report was made. ${problem}`);
      if (await this.isEarly(at))
        throw new Withheld(`No report was made, as the witness allows only one every ${statement.leastInterval} s.`);
      const measured = await this.#counting(measuredAt, statement);
      await this.#storage.set({ answeredAt: at + 1000 * (await this.wait(at)), measured });
    });
  }

  /**
   * Throws Withheld unless a fix of this time comes a whole interval after the last one reported.
   * That very fix may answer its own filter again, which tells nothing new.
   * @param {number} at
   * @param {Statement} statement
   * @returns {Promise<Measured>}
   */
  async #counting(at, { digest, leastInterval }) {
    /** @type {Measured | undefined} */
    const last = await this.#storage.get("measured");
    if (last?.at === at && last.digest === digest) return last;
    // Release 0.2.0 kept only when the last fix was read.
    const early = shortfall(at, last?.counted ?? (await this.#storage.get("answeredAt")), leastInterval);
    if (early > slack(leastInterval))
      throw new Withheld(
        `No report was made, as the witness allows only positions that were measured ${leastInterval} s apart.`,
      );
    return { at, counted: at + 1000 * early, digest };
  }
}
