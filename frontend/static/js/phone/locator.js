// The phone's latest position and its last good one, held in memory only.
//
// A tick reads it without waiting: the time that a fix takes would hint at where the phone is.
// A page that is hidden or asleep gets no fixes, so its last ones are dropped rather than
// reported as current. Fixes are judged as they come, so a good one between two ticks counts.

import { isWithin } from "../../client/clock.js";
import { Fixes, HOLD_SECONDS, fixOf } from "../../client/fixes.js";
import { watchPosition } from "./watch.js";

// A browser tells of a fix only when it changes, so the page must see for itself that time passes.
const LOOK_MS = 5000;

export class Locator {
  #latest = null;
  #fixes = new Fixes();
  #readAt = Date.now();
  #watch;
  #signal;
  #maxAccuracy;
  #onChange;

  /**
   * Watches until the signal aborts. `maxAccuracy()` gives the set's limit. `onChange` gets
   * "found", "lost" or "refused", and "vague" every few seconds while fixes are passed over.
   */
  constructor(signal, maxAccuracy, onChange) {
    [this.#signal, this.#maxAccuracy, this.#onChange] = [signal, maxAccuracy, onChange];
    const looking = setInterval(() => this.read().passedOver && onChange("vague"), LOOK_MS);
    document.addEventListener("visibilitychange", () => this.#restart(), { signal });
    signal.addEventListener("abort", () => {
      clearInterval(looking);
      this.#restart();
    });
    this.#restart();
  }

  /** The `fix` to report, if any. With `passedOver` comes the latest fix's `accuracy`. */
  read() {
    if (!isWithin(HOLD_SECONDS, this.#readAt)) this.#restart();
    this.#readAt = Date.now();
    if (!this.#latest) return {};
    return { ...this.#fixes.choose(fixOf(this.#latest), this.#maxAccuracy()), accuracy: this.#latest.accuracy };
  }

  forgetGoodFix() {
    this.#fixes.forget();
  }

  #restart() {
    this.#watch?.();
    [this.#latest, this.#watch, this.#readAt] = [null, undefined, Date.now()];
    this.#fixes.forget();
    if (document.hidden || this.#signal.aborted) return;
    this.#watch = watchPosition(
      ({ coords }) => this.#change(coords, "found"),
      (error) => this.#change(null, error.code === error.PERMISSION_DENIED ? "refused" : "lost"),
    );
  }

  #change(coords, event) {
    this.#latest = coords;
    this.read();
    this.#onChange(event);
  }
}
