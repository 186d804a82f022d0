// The findings on a witness's review page: lists of places, each of which leads to the map.

import { byId, element, number } from "../dom.js";
import { Scene } from "./scene.js";

/** @import { Place, Review } from "./types.js" */

const [AT_FIRST, AT_A_TIME] = [5, 200];
const ABOUT_THE_PAST = ["sliver", "crossing", "removed", "moved", "grown", "shrunk", "reshaped"];

/** @param {string} name */
const part = (name) => /** @type {HTMLInputElement} */ (byId(`findings-${name}`));
/** @type {Review} */
const review = JSON.parse(part("data").textContent);
const scene = new Scene(part("map"), review);

/**
 * @param {Place} place
 * @param {boolean} withPrevious
 */
function goTo(place, withPrevious = false) {
  scene.show(place);
  if (withPrevious && !part("previous").checked) part("previous").click();
  part("map").scrollIntoView({ block: "nearest" });
}

/**
 * @param {HTMLElement} list
 * @param {Place[]} places
 * @param {{first?: number, withPrevious?: boolean}} options
 */
function fill(list, places, { first = AT_FIRST, withPrevious = false }) {
  /** @type {(text: string, onclick: () => void) => HTMLElement} */
  const item = (text, onclick) =>
    element("li", {}, element("button", { type: "button", className: "link", onclick }, text));
  /** @type {(from: number, to: number) => void} */
  const add = (from, to) => {
    list.append(...places.slice(from, to).map((place) => item(place.text, () => goTo(place, withPrevious))));
    if (to >= places.length) return;
    const more = item(`Show more (${number(places.length - to)} left)`, () => {
      more.remove();
      add(to, to + AT_A_TIME);
      list.children[to].querySelector("button")?.focus();
    });
    list.append(Object.assign(more, { className: "more" }));
  };
  list.replaceChildren();
  add(0, first);
}

function listAnswers() {
  const sought = part("search")?.value.trim().toLowerCase() ?? "";
  const found = review.answers.filter(({ text }) => text.toLowerCase().includes(sought));
  fill(part("answers"), found, { first: 12 });
  if (!found.length) part("answers").append(element("li", { className: "muted" }, "None."));
}

for (const { kind, places } of [...review.flags, ...review.changes]) {
  if (places.length) fill(part(`places-${kind}`), places, { withPrevious: ABOUT_THE_PAST.includes(kind) });
}
listAnswers();
part("search")?.addEventListener("input", listAnswers);
part("smallest")?.addEventListener("click", () => review.smallest && goTo(review.smallest));
part("all").addEventListener("click", () => scene.showAll());
part("previous")?.addEventListener("change", () => scene.showPrevious(part("previous").checked));
part("undrawn").hidden = true;
