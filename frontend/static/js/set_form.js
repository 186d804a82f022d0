// Says what a set's settings will mean, as they are chosen.

import { byId } from "./dom.js";
import { request } from "./http.js";

const form = byId("classic").closest("form");
const SHAPING = ["suite", "cell_size", "slot_count", "hash_count"];
let latest = 0;

async function explain() {
  const turn = ++latest;
  byId("classic").hidden = !form.elements.suite.value.startsWith("classic");
  const query = new URLSearchParams(SHAPING.map((name) => [name, form.elements[name].value]));
  const words = await request(`effect.json?${query}`).catch((error) => ({ problem: error.message }));
  if (turn !== latest) return;
  for (const name of ["effect", "saving", "problem", "consent"]) {
    Object.assign(byId(name), { textContent: words[name] ?? "", hidden: !words[name] });
  }
  byId("consent-box").hidden = !words.consent;
  form.elements.understood.required = Boolean(words.consent);
}

form.addEventListener("change", (event) => SHAPING.includes(event.target.name) && explain());
explain();
