// Searches a picker's list on the server, and keeps all that is chosen in one hidden field.
// frontend/forms/picker.py says how that field is written.

import { element, number } from "./dom.js";
import { request } from "./http.js";

/** @typedef {[number, string]} Row */

const PAUSE_MILLISECONDS = 150;
const MOST_SHOWN = 100;
const LONGEST_PLAIN = 200;
/** The usual proxies refuse an address of over 8 kB. */
const LONGEST_ADDRESS = 7000;

class Picker {
  /** @type {Map<number, string>} */
  #names = new Map();
  /** @type {Set<number>} */
  #chosen;
  /** The page's own rows, which are shown while nothing is searched for. @type {number[]} */
  #first = [];
  /** The ids of all that match, or null without a search. @type {number[] | null} */
  #found = null;
  #root;
  #search;
  #field;
  #timer = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    this.#search = /** @type {HTMLInputElement} */ (this.#part("[type=search]"));
    this.#field = /** @type {HTMLInputElement} */ (this.#part("[type=hidden]"));
    this.#chosen = new Set(this.#field.value.split(".").filter(Boolean).map(Number));
    for (const box of this.#part(".choices").querySelectorAll("input")) {
      this.#first.push(Number(box.value));
      this.#names.set(Number(box.value), box.parentElement?.textContent?.trim() ?? "");
      if (box.checked) this.#chosen.add(Number(box.value));
    }
    this.#search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
    this.#search.addEventListener("input", () => {
      clearTimeout(this.#timer);
      this.#part("[value=all]").hidden = true; // it would tick the last search's matches
      this.#timer = setTimeout(() => this.#find(), PAUSE_MILLISECONDS);
    });
    this.#part(".choices").addEventListener("change", ({ target }) => {
      const { value, checked, type } = /** @type {HTMLInputElement} */ (target);
      if (type === "radio") this.#chosen.clear();
      this.#chosen[checked ? "add" : "delete"](Number(value));
      this.#update();
    });
    this.#part("[value=all]").addEventListener("click", () => {
      for (const id of this.#found ?? []) this.#chosen.add(id);
      this.#update();
    });
    this.#part("[value=none]").addEventListener("click", () => {
      this.#chosen.clear();
      this.#update();
    });
    this.#list();
  }

  /** @param {string} selector */
  #part(selector) {
    return /** @type {HTMLElement} */ (this.#root.querySelector(selector));
  }

  async #find() {
    const text = this.#search.value;
    try {
      /** @type {{ rows: Row[], ids: number[] } | null} */
      const found = text.trim() ? await request(`${this.#root.dataset.search}&q=${encodeURIComponent(text)}`) : null;
      if (text !== this.#search.value) return;
      for (const [id, name] of found?.rows ?? []) this.#names.set(id, name);
      this.#found = found?.ids ?? null;
      this.#list();
    } catch (error) {
      this.#part("[role=status]").textContent = `The search failed. ${/** @type {Error} */ (error).message}`;
    }
  }

  #list() {
    const own = new Set(this.#first);
    const added = [...this.#chosen].filter((id) => this.#names.has(id) && !own.has(id)).slice(0, MOST_SHOWN);
    const rows = (this.#found?.slice(0, MOST_SHOWN) ?? [...added, ...this.#first]).map((id) => {
      const box = element("input", { type: this.#root.dataset.type, value: id, name: `${this.#field.name} shown` });
      box.setAttribute("form", ""); // only the hidden field is sent
      return element("label", {}, box, ` ${this.#names.get(id)}`);
    });
    const none = element("span", { className: "muted" }, "None has such a name.");
    this.#part(".choices").replaceChildren(...(rows.length ? rows : [none]));
    this.#part(".choices").scrollTop = 0;
    this.#update();
  }

  #update() {
    const boxes = this.#part(".choices").querySelectorAll("input");
    for (const box of boxes) box.checked = this.#chosen.has(Number(box.value));
    const [found, isOne] = [this.#found ?? [], this.#root.dataset.type === "radio"];
    const count = this.#found?.length ?? Number(this.#root.dataset.count);
    const [one] = this.#chosen;
    const chosen = isOne ? `Chosen: ${this.#names.get(one)}.` : `${number(this.#chosen.size)} ticked.`;
    const more = `Showing ${boxes.length} of ${number(count)}; search for the others.`;
    this.#part("[role=status]").textContent = `${count > boxes.length ? more : ""} ${one ? chosen : ""}`;
    this.#part("[value=all]").textContent = `Tick all ${number(count)} found`;
    this.#part("[value=all]").hidden = isOne || count < 2 || found.every((id) => this.#chosen.has(id));
    this.#part("[value=none]").hidden = isOne || !one;
    this.#write();
  }

  async #write() {
    const [field, ids] = [this.#field, [...this.#chosen].sort((a, b) => a - b)];
    const plain = ids.join(".");
    Object.assign(field, { value: plain, disabled: !plain });
    if (field.form?.method !== "get") return;
    const value = plain.length > LONGEST_PLAIN ? await packed(ids) : plain;
    if (field.value !== plain) return; // something else has been ticked meanwhile
    field.value = value;
    const length = [...new FormData(field.form).values()].join("&").length;
    for (const search of field.form.querySelectorAll(".picker > [type=search]")) {
      const isToBlame = search === this.#search && length > LONGEST_ADDRESS;
      const advice = "These are too many to name one by one. Tick fewer, or choose their group.";
      /** @type {HTMLInputElement} */ (search).setCustomValidity(isToBlame ? advice : "");
    }
  }
}

/** @param {number[]} ids In rising order. */
async function packed(ids) {
  const steps = ids.map((id, index) => id - (ids[index - 1] ?? 0)).join(".");
  const stream = new Blob([steps]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `z${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

for (const root of document.querySelectorAll(".picker[data-search]")) new Picker(/** @type {HTMLElement} */ (root));
