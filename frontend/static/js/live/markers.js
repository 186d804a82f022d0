// The markers of areas and clusters. They are buttons, with one tab stop and arrow keys between them.

import { element, setText } from "../dom.js";

/**
 * @typedef {object} Mark
 * @property {number[]} ids Its areas. The first gives it its identity.
 * @property {unknown} position
 * @property {string} figure
 * @property {string} label
 * @property {string} name Its label and figure as they are seen, so that voice control finds it.
 * @property {string} description The same in full.
 * @property {string} classes
 * @property {string} colour
 * @property {boolean} inView
 */

const { L } = /** @type {any} */ (globalThis);
/** @type {Record<string, number>} */
const ARROWS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

export class Markers {
  /** @type {Map<number, { marker: any, button: HTMLButtonElement, ids: number[], text: string }>} */
  #shown = new Map();
  /** @type {HTMLButtonElement[]} */
  #reachable = [];

  /** @param {any} map @param {(ids: number[]) => void} open */
  constructor(map, open) {
    this.map = map;
    this.open = open;
    /** @type {HTMLElement} */
    const pane = map.getPane("markerPane");
    Object.assign(pane, { role: "toolbar", ariaLabel: "Areas in view, the busiest first" });
    pane.addEventListener("keydown", (event) => this.#step(event));
  }

  /** @param {Mark[]} marks The busiest first. */
  show(marks) {
    const hadFocus = this.map.getPane("markerPane").contains(document.activeElement);
    const wanted = new Set(marks.map(({ ids }) => ids[0]));
    for (const [id, { marker }] of this.#shown) {
      if (wanted.has(id)) continue;
      marker.remove();
      this.#shown.delete(id);
    }
    const buttons = marks.map((mark) => this.#update(mark));
    this.#reachable = buttons.filter((_, index) => marks[index].inView);
    const stop = this.#reachable.find((button) => button === document.activeElement) ?? this.#reachable[0];
    for (const button of buttons) button.tabIndex = button === stop ? 0 : -1;
    if (hadFocus) (stop ?? this.map.getContainer()).focus({ preventScroll: true });
  }

  /** @param {Mark} mark */
  #update(mark) {
    const entry = this.#shown.get(mark.ids[0]) ?? this.#add(mark);
    const { button } = entry;
    const text = JSON.stringify(mark);
    if (entry.text === text) return button;
    Object.assign(entry, { text, ids: mark.ids });
    entry.marker.setLatLng(mark.position).setZIndexOffset(mark.figure ? 10_000 : 0);
    Object.assign(button, { className: `mark ${mark.classes}`, title: mark.description, ariaLabel: mark.name });
    button.style.setProperty("--area", mark.colour);
    setText(button.firstChild, mark.label);
    setText(button.lastChild, mark.figure);
    return button;
  }

  /** @param {Mark} mark */
  #add({ ids, position }) {
    /** @type {HTMLButtonElement} */
    const button = element("button", {}, element("span"), " ", element("b"));
    const icon = L.divIcon({ html: button, className: "mark-place", iconSize: [0, 0] });
    const marker = L.marker(position, { icon, keyboard: false, interactive: false }).addTo(this.map);
    const entry = { marker, button, ids, text: "" };
    button.addEventListener("click", (event) => {
      event.stopPropagation();
      const endsDrag = event.detail > 0 && this.map.dragging.moved();
      if (!endsDrag) this.open(entry.ids);
    });
    this.#shown.set(ids[0], entry);
    return entry;
  }

  /** @param {KeyboardEvent} event */
  #step(event) {
    const from = /** @type {HTMLButtonElement} */ (event.target);
    const index = this.#reachable.indexOf(from) + ARROWS[event.key];
    const next = event.key in ARROWS && this.#reachable.at(index % this.#reachable.length);
    if (!next) return;
    event.preventDefault();
    from.tabIndex = -1;
    next.tabIndex = 0;
    next.focus({ preventScroll: true });
  }
}
