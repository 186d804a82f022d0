// Says what a survey's settings will mean, as they are typed.

import { byId } from "../dom.js";
import { request } from "../http.js";

const form = byId("survey");
let latest = 0;

async function explain() {
  const turn = ++latest;
  const query = new URLSearchParams(["crowd", "epsilon", "period", "sensors"].map((name) => [name, form.elements[name].value]));
  const words = await request(`outlook.json?${query}`).catch((error) => ({ warning: error.message }));
  if (turn !== latest) return;
  for (const name of ["error", "spending", "warning"]) {
    Object.assign(byId(name), { textContent: words[name] ?? "", hidden: !words[name] });
  }
}

form.addEventListener("input", explain);
// A refused or restored form holds other values than those that the page was worded for.
if (!form.querySelector("fieldset").disabled) explain();
