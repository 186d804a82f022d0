// The latest events. A screen reader hears of a new one, but at most once in a while.

import { element, setText } from "../dom.js";
import { part } from "./parts.js";
import { showRows } from "./rows.js";

/** @import { Happening, Links } from "./types.js" */

const QUIET_MILLISECONDS = 10_000;
let newest = Infinity;
let spokenAt = -Infinity;

/** @param {Happening[]} events @param {Links} links */
export function showFeed(events, links) {
  const fresh = events.filter(({ id }) => id > newest);
  const rows = events.map((event) => ({
    key: String(event.id),
    data: event,
    make: () => {
      const sentence = element("span", {}, ...event.parts.map((piece) => linked(piece, links)));
      return element("li", { className: `${event.kind}${fresh.includes(event) ? " fresh" : ""}` }, sentence);
    },
  }));
  showRows(part("feed"), rows);
  part("no-events").hidden = events.length > 0;
  newest = Math.max(newest === Infinity ? 0 : newest, ...events.map(({ id }) => id));
  if (fresh.length && performance.now() - spokenAt > QUIET_MILLISECONDS) {
    setText(part("news"), fresh[0].parts.map(({ text }) => text).join(""));
    spokenAt = performance.now();
  }
}

/** @param {Happening["parts"][number]} piece @param {Links} links */
function linked({ text, device, area }, links) {
  if (device) return element("a", { href: `${links.devices}/${device}` }, text);
  if (!area) return text;
  if (!links.areas.has(area)) return element("a", { href: `${links.history}?area=${area}` }, text);
  const onclick = (/** @type {Event} */ event) => {
    event.preventDefault();
    links.choose(area);
  };
  return element("a", { href: `?area=${area}`, onclick }, text);
}
