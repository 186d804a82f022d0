// The steps to a new set's first arrival. The first that is not done is open.

import { setText } from "../dom.js";
import { part } from "./parts.js";

const DISMISSED = `sbfweb checklist ${location.pathname}`;
const STEPS = /** @type {const} */ (["area", "device", "arrival"]);

part("dismiss").addEventListener("click", () => {
  localStorage.setItem(DISMISSED, "dismissed");
  part("checklist").hidden = true;
});

/** @param {import("./types.js").Checklist | null} list @param {string} devices The address of their list. */
export function showChecklist(list, devices) {
  part("checklist").hidden = !list || (list.arrival && localStorage.getItem(DISMISSED) !== null);
  if (!list) return;
  part("steps").hidden = list.arrival;
  part("finished").hidden = !list.arrival;
  const next = STEPS.find((step) => !list[step]);
  part("steps")
    .querySelectorAll("li")
    .forEach((item, index) => {
      item.className = list[STEPS[index]] ? "done" : "";
      item.ariaCurrent = STEPS[index] === next ? "step" : null;
      setText(item.querySelector(".unseen"), list[STEPS[index]] ? ": done" : "");
    });
  setText(part("hint"), list.hint);
  part("hint-device").setAttribute("href", `${devices}/${list.device_id}`);
}
