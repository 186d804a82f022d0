// This phone's part in one area set: its device, and the reporting while that runs.
//
// The code is spent only once there is a position, so a refusal of the location leaves the link
// good. After `stop` nothing is sent.

import { sleepUntil, steady } from "../../client/clock.js";
import { Device, DeviceError, TokenRefused } from "../../client/index.js";
import { Arrivals } from "./arrivals.js";
import { Locator } from "./locator.js";
import { reloadToAllow } from "./policy.js";
import { allShelves } from "./shelves.js";
import * as words from "./words.js";

const APPROVAL_CHECK_SECONDS = 2;

/** @typedef {import("./shelves.js").Shelf} Shelf */
/** @typedef {Awaited<ReturnType<Device["status"]>>} Status */
/** @typedef {{controller: AbortController, locator: Locator, arrivals: Arrivals}} Session */

const signedVersion = (/** @type {any} */ status) => status.terms.witness?.version;

/**
 * Watches the position until the controller aborts. `ready` settles at the first fix, or then.
 * @param {AbortController} controller Aborted from here if the location is refused.
 * @param {() => number} maxAccuracy
 * @param {(problem?: string) => void} onChange Gets no text when only time has passed.
 */
export function locate(controller, maxAccuracy, onChange) {
  /** @type {Record<string, string>} */
  const problems = { found: "", lost: words.NO_POSITION, refused: words.REFUSED };
  let settle = () => {};
  /** @type {Promise<void>} */
  const ready = new Promise((resolve) => {
    settle = resolve;
  });
  controller.signal.addEventListener("abort", () => settle());
  const locator = new Locator(controller.signal, maxAccuracy, (/** @type {string} */ event) => {
    if (event === "found") settle();
    if (event === "refused") controller.abort();
    onChange(problems[event]);
  });
  return { locator, ready };
}

export class Membership {
  /** Why it is not reporting, for the owner. */
  problem = "";
  /** @type {string[]} What went wrong at the last tick. */
  warnings = [];
  /** @type {Session | undefined} */
  #session;
  #onChange;

  /**
   * @param {Shelf} shelf
   * @param {Device} device
   * @param {Status} status
   * @param {() => void} onChange
   */
  constructor(shelf, device, status, onChange) {
    this.shelf = shelf;
    this.device = device;
    this.status = status;
    this.#onChange = onChange;
  }

  /** @param {() => void} onChange */
  static async openAll(onChange) {
    const found = [];
    for (const shelf of await allShelves()) {
      const device = await Device.open(shelf.storage);
      if (device) found.push(new Membership(shelf, device, await device.status(), onChange));
    }
    return found;
  }

  get running() {
    return Boolean(this.#session);
  }

  /** Kept in sessionStorage, so that a reload goes on reporting and a later visit does not. */
  get ranInThisTab() {
    return Boolean(sessionStorage.getItem(this.shelf.runningKey));
  }

  /** Whether the owner's last word was Start, in whatever tab. */
  async wasLeftOn() {
    return Boolean(await this.shelf.storage.get("leftOn"));
  }

  /** How it is doing just now. Holds no position. */
  get condition() {
    /** @type {{fix?: object, passedOver?: string, accuracy?: number}} */
    const { fix, passedOver, accuracy } = this.#session?.locator.read() ?? {};
    const arrival = this.#session?.arrivals.state(this.status.reportInterval);
    return { running: this.running, located: Boolean(fix), passedOver, accuracy, arrival };
  }

  async reread() {
    const status = await this.device.status();
    // With a witness, one fix never answers two filters.
    if (signedVersion(status) !== signedVersion(this.status)) this.#session?.locator.forgetGoodFix();
    this.status = status;
    this.#onChange();
  }

  /** Reports until it is stopped, the location is refused, or the device fails for good. */
  async run() {
    if (this.#session) return;
    const controller = new AbortController();
    const { locator, ready } = locate(
      controller,
      () => this.status.maxAccuracy,
      (problem) => {
        this.problem = problem ?? this.problem;
        this.#onChange();
      },
    );
    const session = { controller, locator, arrivals: new Arrivals() };
    [this.#session, this.problem] = [session, ""];
    sessionStorage.setItem(this.shelf.runningKey, "yes");
    this.#onChange();
    try {
      await this.shelf.storage.set({ leftOn: true });
      await this.#approval(controller.signal);
      await ready;
      if (!controller.signal.aborted) await this.#report(session);
    } catch (error) {
      this.#fail(error);
    } finally {
      if (this.#session === session) await this.stop();
    }
  }

  async stop() {
    this.#session?.controller.abort();
    [this.#session, this.warnings] = [undefined, []];
    sessionStorage.removeItem(this.shelf.runningKey);
    await this.shelf.storage.set({ leftOn: false });
    await this.reread();
  }

  /** Stops, and waits for any call that is under way, which could else store something later. */
  async finish() {
    await this.stop();
    await this.device.flush({ signal: AbortSignal.abort() });
    this.device.close();
  }

  async consent() {
    if (this.status.changedTerms) await this.device.consent(this.status.changedTerms);
    this.warnings = [];
    await this.#followTerms();
  }

  /**
   * Asks as often as the server's Retry-After allows, since the next tick may be an hour away.
   * @param {AbortSignal} signal
   */
  async #approval(signal) {
    while (this.status.awaitingApproval && !signal.aborted) {
      await this.device.refresh({ signal }).catch((/** @type {unknown} */ error) => {
        if (error instanceof TokenRefused) throw new DeviceError(words.TURNED_AWAY);
        if (!(error instanceof DeviceError)) throw error;
      });
      await this.reread();
      if (this.status.awaitingApproval) await sleepUntil(steady() + APPROVAL_CHECK_SECONDS, signal);
    }
  }

  /** @param {Session} session */
  #report(session) {
    const { signal } = session.controller;
    const onResult = (/** @type {any} */ result) => {
      session.arrivals.note(result, Boolean(this.status.relay));
      if (!signal.aborted) this.warnings = result.problems;
      return this.#followTerms();
    };
    const flush = () => this.device.flush({ signal }).then(onResult, (/** @type {unknown} */ e) => this.#fail(e));
    addEventListener("online", flush, { signal });
    const options = { signal, onResult };
    return this.device.run(() => this.#position(session), options);
  }

  /**
   * A tick with no position asks the provider nothing, and so would never hear of a laxer limit.
   * The position is not read again afterwards, or the provider could choose the moment by stalling.
   * @param {Session} session
   */
  async #position({ locator, controller: { signal } }) {
    /** @type {{fix?: import("../../client/fixes.js").Fix, passedOver?: string}} */
    const { fix, passedOver } = locator.read();
    if (fix) return { ...fix, heldFor: passedOver && signedVersion(this.status) };
    if (passedOver === "skipped") {
      await this.device.refresh({ signal }).catch((/** @type {unknown} */ error) => {
        if (!(error instanceof DeviceError) || error instanceof TokenRefused) throw error;
      });
      await this.reread();
    }
    return null;
  }

  async #followTerms() {
    await this.reread();
    // Not awaited: a provider that hangs must not hold up the next tick.
    reloadToAllow([this.status.terms.relay, this.status.changedTerms?.relay]);
  }

  /** @param {unknown} error */
  #fail(error) {
    if (!(error instanceof DeviceError)) throw error;
    this.problem = error.message;
    this.#onChange();
  }
}
