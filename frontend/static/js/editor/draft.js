// The open area: its unsaved state, the steps that led there, and its requests to the server.

import { request } from "../http.js";
import { boundsOf, shifted, turnsTo } from "./geometry.js";

const FIELDS = ["name", "colour", "priority", "radius", "rings", "geometry", "active_hours", "starts_on", "ends_on", "public"];
const LABELS = {
  name: "Name", colour: "Colour", priority: "Priority", radius: "Radius", rings: "Rings",
  active_hours: "Active hours", starts_on: "First day", ends_on: "Last day", public: "Public",
};
const worded = (value) => (value === null || value === "" ? "nothing" : `“${value}”`);
const same = (one, other) => one === other || JSON.stringify(one) === JSON.stringify(other);
const feature = ({ geometry, ...properties }) => ({ type: "Feature", properties, geometry });

export class Draft {
  #steps;
  #turns;
  #lastSource;
  #saved;
  #unanswered;

  /** An area without an id is new. It is edited on the copy of the world around `longitude`. */
  constructor(urls, area, longitude) {
    Object.assign(this, { urls, area, id: area.id, version: area.version });
    const first = Object.fromEntries(FIELDS.map((name) => [name, area[name]]));
    this.#turns = turnsTo(longitude, boundsOf(area).getCenter().lng);
    this.#steps = [this.#turns ? { ...first, geometry: shifted(area.geometry, this.#turns) } : first];
    this.#saved = this.values;
  }

  get values() {
    return this.#steps.at(-1);
  }

  get canUndo() {
    return this.#steps.length > 1;
  }

  get isUnsaved() {
    return Object.keys(this.#changes()).length > 0;
  }

  /** Whether a stored area is this one, or a ring around the same point. */
  covers(other) {
    const shared = ["rings", "radius", "geometry"];
    if (!this.id) return false;
    return other.id === this.id || (other.rings && shared.every((name) => same(other[name], this.area[name])));
  }

  /** Keystrokes in one field, the `source`, make one step. */
  change(changes, source) {
    const next = { ...this.values, ...changes };
    if (source && source === this.#lastSource) this.#steps.pop();
    this.#steps.push(next);
    this.#lastSource = source;
  }

  undo() {
    if (this.canUndo) this.#steps.pop();
    this.#lastSource = null;
  }

  preview() {
    const url = `${this.urls.page}/${this.id ? `${this.id}/` : ""}preview`;
    const { name, colour, ...shape } = this.values;
    return request(url, { method: "POST", body: feature({ ...shape, name: "Draft" }) });
  }

  /** A save that got no answer may have been made. So it goes again as it was, and later edits follow it. */
  async save() {
    if (this.#unanswered && this.#unanswered !== this.values) {
      await this.#store(this.#unanswered).catch((error) => error.isUnanswered && Promise.reject(error));
    }
    return this.#store(this.values);
  }

  /** A sentence for each field that someone else has changed too, and to another value. */
  clashesWith(theirs) {
    return Object.entries(this.#changes())
      .filter(([name, mine]) => !same(theirs[name], this.area[name]) && !same(theirs[name], mine))
      .map(([name, mine]) => name === "geometry"
        ? "Shape: they moved or redrew it, and so did you."
        : `${LABELS[name]}: they saved ${worded(theirs[name])}, and you entered ${worded(mine)}.`);
  }

  async #store(values) {
    this.#unanswered = null;
    const saved = await this.#send(values).catch((error) => {
      if (error.isUnanswered) this.#unanswered = values;
      throw error;
    });
    Object.assign(this, { id: saved.id, version: saved.properties.version });
    this.#saved = values;
    return saved;
  }

  /** Sends only what was changed, so a rename cannot disturb the shape. */
  #send(values) {
    if (!this.id) return request(this.urls.api, { method: "POST", body: feature(values) });
    const body = feature({ ...this.#changes(values), version: this.version });
    if (body.geometry && this.#turns) body.geometry = shifted(body.geometry, -this.#turns);
    return request(`${this.urls.api}/${this.id}`, { method: "PATCH", body });
  }

  delete() {
    return request(`${this.urls.api}/${this.id}?version=${this.version}`, { method: "DELETE" });
  }

  #changes(values = this.values) {
    return Object.fromEntries(Object.entries(values).filter(([name, value]) =>
      !this.id || !same(value, this.#saved[name])));
  }
}
