// The phone's latest position, held in memory only.
//
// A tick reads it without waiting: the time that a fix takes would hint at where the phone is.
// A hidden page gets no fixes, so its last one is dropped rather than reported as current.

export class Locator {
  position = null;
  #watch;
  #signal;
  #onChange;

  /** Watches until the signal aborts. `onChange` gets "found", "lost" or "refused". */
  constructor(signal, onChange) {
    [this.#signal, this.#onChange] = [signal, onChange];
    document.addEventListener("visibilitychange", () => this.#restart(), { signal });
    signal.addEventListener("abort", () => this.#restart());
    this.#restart();
  }

  #restart() {
    if (this.#watch !== undefined) navigator.geolocation.clearWatch(this.#watch);
    [this.position, this.#watch] = [null, undefined];
    if (document.hidden || this.#signal.aborted) return;
    this.#watch = navigator.geolocation.watchPosition(
      ({ coords }) => this.#change([coords.latitude, coords.longitude], "found"),
      (error) => this.#change(null, error.code === error.PERMISSION_DENIED ? "refused" : "lost"),
      { enableHighAccuracy: true, maximumAge: 0 },
    );
  }

  #change(position, event) {
    this.position = position;
    this.#onChange(event);
  }
}
