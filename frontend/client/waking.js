// The rules for a device that the system wakes when it likes, each time perhaps in a new process.
//
// Systems wake apps when they move, so the moment of a wake-up is itself a secret. The clock is cut
// into ticks of one interval. A tick has one report, which is dated at the tick's start, and a
// wake-up with nothing due and nothing queued makes no request. All spans are in seconds.

import { isWithin } from "./clock.js";
import { DeviceError } from "./errors.js";
import { fixOf, HOLD_SECONDS } from "./fixes.js";
import { after, newController } from "./platform.js";

/** iOS gives a background task about 30 seconds. */
export const DEFAULT_BUDGET = 20;
const LONGEST_BUDGET = 3600;
/** For the writes that are under way when the time is up. */
const CLAIM_MARGIN = 5;

/** @typedef {{tick: number, at: number}} Mark When something was last done, and in which tick, by `Date.now()`. */
/** @typedef {{claim?: (seconds: number) => Promise<(() => Promise<unknown>) | null>}} Claimable */

/** @type {WeakMap<object, {since: number, seconds: number}>} */
const claims = new WeakMap();

/** @param {number} budget */
export function checkBudget(budget) {
  if (!(Number.isFinite(budget) && budget > 0 && budget <= LONGEST_BUDGET))
    throw new DeviceError(`The budget must be above 0, and ${LONGEST_BUDGET} seconds at most.`);
}

/**
 * @param {number} at
 * @param {number} interval
 * @returns {Mark}
 */
export function markAt(at, interval) {
  const length = Math.max(1, Math.round(interval * 1000));
  return { tick: at - (at % length), at };
}

/**
 * True also if the clock has been set back, which must not silence a device.
 * @param {Mark} now
 * @param {Mark | undefined} last
 * @param {number} [least] The owner's least time between two.
 */
export const isDue = (now, last, least = 0) =>
  !last || now.at < last.at || (now.tick > last.tick && now.at - last.at >= least * 1000);

/**
 * A position that cannot be used costs the wake-up only its report.
 * @param {import("./index.d.ts").Position | null | undefined} position
 * @param {Date} readAt When it was handed over, which counts if it has no time of its own.
 * @returns {{fix?: import("./fixes.js").Fix, problem?: string}}
 */
export function usable(position, readAt) {
  if (!position) return {};
  const stated = new Date(Number(position.timestamp) || (position.timestamp ?? Number.NaN));
  const hasTime = !Number.isNaN(stated.getTime());
  if (hasTime && Date.now() - stated.getTime() > HOLD_SECONDS * 1000)
    return { problem: `The position is over ${HOLD_SECONDS / 60} minutes old, so no report was made.` };
  try {
    return { fix: { ...fixOf(position, hasTime ? stated : readAt), isCurrent: true } };
  } catch (error) {
    if (!(error instanceof DeviceError)) throw error;
    return { problem: error.message };
  }
}

/**
 * A signal that aborts after `seconds`, or with the outer one. `over` resolves when it does.
 * @param {number} seconds
 * @param {AbortSignal} [outer]
 */
export function timeLimit(seconds, outer) {
  const controller = newController();
  /** @type {Promise<void>} */
  const over = new Promise((resolve) => controller.signal.addEventListener("abort", () => resolve()));
  const end = () => {
    cancel();
    outer?.removeEventListener("abort", end);
    controller.abort();
  };
  const cancel = after(seconds * 1000, end);
  outer?.addEventListener("abort", end);
  if (outer?.aborted) end();
  return { signal: controller.signal, over, end };
}

/**
 * Does the work and gives true, unless another wake-up is at work on this storage. That one's
 * report may be waiting out its delay, and must not be sent early. A claim runs out by itself.
 * @param {Claimable} storage
 * @param {number} budget
 * @param {() => Promise<unknown>} work
 */
export async function alone(storage, budget, work) {
  const [held, own] = [claims.get(storage), { since: Date.now(), seconds: budget + CLAIM_MARGIN }];
  if (held && isWithin(held.seconds, held.since)) return false;
  claims.set(storage, own);
  let release;
  try {
    release = await storage.claim?.(own.seconds);
    if (release === null) return false;
    await work();
    return true;
  } finally {
    if (claims.get(storage) === own) claims.delete(storage);
    await release?.();
  }
}
