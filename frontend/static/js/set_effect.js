// Says what a set's settings will mean, as they are chosen.

import { request } from "./http.js";

const SHAPING = ["suite", "cell_size", "overlaps", "slot_count", "hash_count"];
/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const form = /** @type {HTMLFormElement} */ (part("effects").closest("form"));
let latest = 0;

async function explain() {
  const turn = ++latest;
  // A viewer's fields are disabled, and so missing from FormData.
  const fields = SHAPING.filter((name) => form[name]).map((name) => [name, form[name].value]);
  const address = `${part("effects").dataset.url}?${new URLSearchParams(fields)}`;
  const words = await request(address).catch((error) => ({ problem: error.message }));
  if (turn !== latest) return;
  for (const name of ["effect", "saving", "slivers", "problem", "consent"]) {
    Object.assign(part(name), { textContent: words[name] ?? "", hidden: !words[name] });
  }
  part("consent-box").hidden = !words.consent;
  form.understood.required = Boolean(words.consent);
}

form.addEventListener("change", ({ target }) => {
  if (SHAPING.includes(/** @type {HTMLInputElement} */ (target).name)) explain();
});
explain();
