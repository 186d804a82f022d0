// Which fix to report, when some are too vague to be believed.
//
// A vague fix can lie a kilometre from a parked device, and would end its visit. So the last good
// fix stands in for it, but not for long, since the device may have driven off. That fix is held
// in memory only. No accuracy is stored, sent or put in a message.

import { isWithin, steady } from "./clock.js";
import { DeviceError } from "./errors.js";
import { checkPosition } from "./grid.js";

export const HOLD_SECONDS = 300;
export const DEFAULT_MAX_ACCURACY = 100;

/**
 * @typedef {object} Fix
 * @property {number} latitude
 * @property {number} longitude
 * @property {number} accuracy In metres. A fix that states none is believed, and has 0.
 * @property {number} observed The time that the caller gave it, in milliseconds.
 * @property {boolean} [isCurrent] It is given for the present, even if it was measured before the last fix.
 * @property {number} wall When it was given, by `Date.now()`.
 * @property {number} steady When it was given, by `steady()`.
 */

/**
 * "held" if the last good fix stands in for a vague one, and "skipped" if none can.
 * @typedef {"held" | "skipped"} PassedOver
 */

/** @typedef {{fix?: Fix, passedOver?: PassedOver}} Choice */

/**
 * Checks a position, and notes when it was given.
 * @param {{latitude: number, longitude: number, accuracy?: number | null}} position
 * @param {Date} [observedAt]
 * @returns {Fix}
 */
export function fixOf({ latitude, longitude, accuracy }, observedAt = new Date()) {
  checkPosition(latitude, longitude);
  const metres = accuracy ?? 0;
  if (!Number.isFinite(metres) || metres < 0) {
    throw new DeviceError(
      "The accuracy must be a finite number of metres, 0 or more. Leave it out if it is not known.",
    );
  }
  return { latitude, longitude, accuracy: metres, observed: observedAt.getTime(), wall: Date.now(), steady: steady() };
}

export class Fixes {
  /** @type {Fix | undefined} */
  #good;

  /**
   * The fix to report now that `latest` has come, if there is one.
   * @param {Fix} latest
   * @param {number} maxAccuracy
   * @returns {Choice}
   */
  choose(latest, maxAccuracy) {
    if (latest.accuracy <= maxAccuracy) {
      this.#good = latest;
      return { fix: latest };
    }
    const good = this.#good;
    if (good && good.accuracy <= maxAccuracy && canStandIn(good, latest)) return { fix: good, passedOver: "held" };
    this.forget();
    return { passedOver: "skipped" };
  }

  forget() {
    this.#good = undefined;
  }
}

/**
 * Each clock can make an old fix look young: the steady one stops while the device sleeps, the
 * wall clock can be set back, and a recorded track is replayed in a moment. So all must agree.
 * @param {Fix} good
 * @param {Fix} latest
 */
function canStandIn(good, latest) {
  const later = (latest.observed - good.observed) / 1000;
  const ages = [latest.isCurrent ? Math.max(0, later) : later, steady() - good.steady];
  return isWithin(HOLD_SECONDS, good.wall) && ages.every((age) => age >= 0 && age < HOLD_SECONDS);
}

/**
 * @param {PassedOver} passedOver
 * @param {number} maxAccuracy
 */
export function explain(passedOver, maxAccuracy) {
  const outcome = passedOver === "held" ? "the last good one was reported in its place" : "no report was made";
  return `The position is not accurate to within ${maxAccuracy} m, so ${outcome}.`;
}
