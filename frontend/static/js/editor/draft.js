// The open area: its unsaved state, the steps that led there, and its requests to the server.

import { request } from "../http.js";
import { boundsOf, shifted, turnsTo } from "./geometry.js";

const FIELDS = ["name", "colour", "priority", "radius", "rings", "geometry", "active_hours", "starts_on", "ends_on", "public"];
const same = (one, other) => one === other || JSON.stringify(one) === JSON.stringify(other);
const feature = ({ geometry, ...properties }) => ({ type: "Feature", properties, geometry });

export class Draft {
  #steps;
  #turns;
  #lastSource;

  /** An area without an id is new. It is edited on the copy of the world around `longitude`. */
  constructor(urls, area, longitude) {
    Object.assign(this, { urls, area, id: area.id, version: area.version });
    const first = Object.fromEntries(FIELDS.map((name) => [name, area[name]]));
    this.#turns = turnsTo(longitude, boundsOf(area).getCenter().lng);
    this.#steps = [this.#turns ? { ...first, geometry: shifted(area.geometry, this.#turns) } : first];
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

  /** Sends only what was changed, so a rename cannot disturb the shape. */
  save() {
    if (!this.id) return request(this.urls.api, { method: "POST", body: feature(this.values) });
    const body = feature({ ...this.#changes(), version: this.version });
    if (body.geometry && this.#turns) body.geometry = shifted(body.geometry, -this.#turns);
    return request(`${this.urls.api}/${this.id}`, { method: "PATCH", body });
  }

  delete() {
    return request(`${this.urls.api}/${this.id}?version=${this.version}`, { method: "DELETE" });
  }

  #changes() {
    return Object.fromEntries(Object.entries(this.values).filter(([name, value]) =>
      !this.id || !same(value, this.#steps[0][name])));
  }
}
