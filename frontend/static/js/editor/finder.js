// Finding a place on the map: by its address, by its coordinates, or by where this browser is.

import { element } from "../dom.js";
import { RequestError, request } from "../http.js";
import { coordinatesIn } from "./coordinates.js";

/**
 * @typedef {object} Place
 * @property {number[]} position Longitude and latitude.
 * @property {string} [name]
 * @property {string} [address]
 * @property {number[][] | null} [bounds]
 * @property {string} [credit]
 */

const { L } = /** @type {any} */ (globalThis);
/** The server asks the address service once a second, so another editor may have the turn. */
const [TRIES, RETRY_MS] = [7, 1100];
const STREET_ZOOM = 16;
const NO_FIX = {
  denied: "This browser may not tell where you are. Allow it in the site's settings, or type the place.",
  failed: "This browser cannot tell where you are. Type the place instead.",
  insecure: "Browsers tell where you are only to a page on https. Type the place instead.",
};

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

export class Finder {
  #form = /** @type {HTMLFormElement} */ (part("go"));
  #field = /** @type {HTMLInputElement} */ (part("place"));
  #pin = L.marker([0, 0], { icon: L.divIcon({ className: "pin", iconSize: 18 }), interactive: false, keyboard: false });
  /** Counts the requests, so that a late answer to an earlier one moves nothing. */
  #latest = 0;
  /** @type {any[]} */
  #withheld = [];

  /**
   * @param {any} map
   * @param {(place: Place) => boolean} makeCircle Returns whether it did.
   */
  constructor(map, makeCircle) {
    this.map = map;
    this.makeCircle = makeCircle;
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#attempt(() => this.#find(this.#field.value));
    });
    part("here").addEventListener("click", () => this.#attempt(() => this.#locate()));
    part("show-background").addEventListener("click", () => this.#showBackground());
  }

  /** @param {() => Promise<() => void>} look Gives what shows its result. */
  async #attempt(look) {
    const turn = ++this.#latest;
    this.#clear();
    const show = await look().catch((error) => () => this.#say(error.message, "notice error"));
    if (turn === this.#latest) show();
  }

  /** @param {string} text */
  async #find(text) {
    const position = coordinatesIn(text);
    if (position) return () => this.#goTo({ position }, "The map shows these coordinates.");
    const url = this.#form.dataset.search;
    if (!url) throw new Error("Type a latitude and a longitude in degrees, like 50.8467, 4.3525.");
    this.#say("Searching…");
    const places = await this.#search(url, text);
    return () => this.#list(places);
  }

  /**
   * @param {string} url
   * @param {string} query
   * @returns {Promise<Place[]>}
   */
  async #search(url, query) {
    const turn = this.#latest;
    for (let tries = 1; turn === this.#latest; tries += 1) {
      try {
        return (await request(url, /** @type {any} */ ({ method: "POST", body: { query } }))).places;
      } catch (error) {
        const isBusy = error instanceof RequestError && "code" in error.details && error.details.code === "throttled";
        if (!isBusy || tries === TRIES) throw error;
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    return [];
  }

  async #locate() {
    if (!isSecureContext) throw new Error(NO_FIX.insecure);
    this.#say("Asking this browser where it is…");
    /** @type {GeolocationPosition} */
    const { coords } = await new Promise((resolve, reject) =>
      navigator.geolocation.getCurrentPosition(
        resolve,
        (error) => reject(new Error(error.code === error.PERMISSION_DENIED ? NO_FIX.denied : NO_FIX.failed)),
        { enableHighAccuracy: true, timeout: 20_000 },
      ),
    );
    return () => {
      this.#withholdBackground();
      const within = `You are here, to within ${Math.ceil(coords.accuracy).toLocaleString("en")} m.`;
      const sent = document.getElementById("circle-here") ? " A circle made here is sent to this server." : "";
      this.#goTo({ position: [coords.longitude, coords.latitude] }, within + sent);
    };
  }

  /** @param {Place[]} places */
  #list(places) {
    if (!places.length) return this.#say("Nothing was found. Try fewer words, such as the street and the town.");
    const rows = places.map((place) => {
      const onclick = () => this.#goTo(place, `The map shows ${place.name}.`);
      return element("li", {}, element("button", { type: "button", className: "link", onclick }, place.address));
    });
    part("found").replaceChildren(...rows);
    const { credit = "" } = places[0];
    part("other-credit").textContent = credit.includes("OpenStreetMap") ? "" : credit;
    part("results").hidden = false;
    this.#say(places.length === 1 ? "One place was found. Choose it to go there." : "Choose a place to go there.");
  }

  /**
   * @param {Place} place
   * @param {string} message
   */
  #goTo(place, message) {
    const centre = place.position.toReversed();
    const zoom = place.bounds ? Math.min(this.map.getBoundsZoom(place.bounds), STREET_ZOOM) : STREET_ZOOM;
    this.map.setView(centre, zoom, { animate: false });
    this.#pin.setLatLng(centre).addTo(this.map);
    this.#say(message);
    const offer = document.getElementById("circle-here");
    if (!offer) return;
    offer.hidden = false;
    offer.onclick = () => this.makeCircle(place) && this.#clear();
  }

  /** The pictures that the map asks for would tell their server where this browser is. */
  #withholdBackground() {
    this.map.eachLayer((/** @type {any} */ layer) => layer instanceof L.TileLayer && this.#withheld.push(layer));
    for (const layer of this.#withheld) layer.remove();
    part("withheld").hidden = !this.#withheld.length;
  }

  #showBackground() {
    for (const layer of this.#withheld.splice(0)) layer.addTo(this.map);
    part("withheld").hidden = true;
    part("here").focus();
  }

  #clear() {
    this.#pin.remove();
    this.#say("");
    part("results").hidden = true;
    document.getElementById("circle-here")?.toggleAttribute("hidden", true);
  }

  /** @param {string} textContent */
  #say(textContent, className = "") {
    Object.assign(part("finding"), { textContent, className });
  }
}
