// The live map: what the reader has chosen, and the poll that keeps every part up to date.
// Devices appear by name only. No one knows where they are.

import { number, setText } from "../dom.js";
import { repeat, request } from "../http.js";
import { mapReady } from "../map.js";
import { showChecklist } from "./checklist.js";
import { showFeed } from "./feed.js";
import { showHits } from "./hits.js";
import { field, part } from "./parts.js";
import { areaRows, foundRows, standingRows } from "./roster.js";
import { showRows } from "./rows.js";
import { Scene } from "./scene.js";

/** @import { Area, Counts, Links, Named, Now, Problem } from "./types.js" */

const POLL_MILLISECONDS = 750;
const urls = /** @type {Record<string, string>} */ (part("live").dataset);
const standings = [...part("standings").querySelectorAll("button")];
const opened = new URLSearchParams(location.search);
/** The reader's choices. They are the poll's query, and the page's, so that Back returns to them. */
const view = { area: "", show: "", q: "", window: "" };
/** @type {Links} */
const links = { areas: new Map(), closed: {}, devices: urls.devices, history: urls.history, choose };
const scene = new Scene(await mapReady, choose);
let revision = -1;

for (const key of /** @type {(keyof typeof view)[]} */ (Object.keys(view))) view[key] = opened.get(key) ?? "";
field("search").value = view.q;
if (view.window) field("window").value = view.window;
view.window &&= field("window").value;
const refresh = repeat(poll, POLL_MILLISECONDS);

part("mode-now").addEventListener("click", () => change({ window: "" }));
part("mode-hits").addEventListener("click", () => change({ window: field("window").value || "1h", q: "" }));
part("window").addEventListener("change", () => change({ window: field("window").value }));
part("search").addEventListener("input", () => change({ q: field("search").value, area: "", window: "" }));
part("unfocus").addEventListener("click", () => {
  change({ area: "" });
  scene.fit();
  part("lists").focus({ preventScroll: true });
});
for (const button of standings) button.addEventListener("click", () => change({ show: button.value, q: "" }));

/** @param {number} id */
function choose(id) {
  const isFromList = part("live").contains(document.activeElement);
  change({ area: String(id), show: "", q: "" });
  scene.fit([id]);
  if (isFromList) part("focus-name").focus();
}

/** @param {Partial<typeof view>} changes */
function change(changes) {
  Object.assign(view, changes);
  if (field("search").value !== view.q) field("search").value = view.q;
  history.replaceState(null, "", query() ? `?${query()}` : location.pathname);
  part("lists").scrollTop = 0;
  showChoices();
  refresh();
}

function query() {
  return String(new URLSearchParams(Object.entries(view).filter(([, value]) => value)));
}

/** @param {AbortSignal} signal */
async function poll(signal) {
  const asked = query();
  const options = /** @type {any} */ ({ signal });
  const data = await request(`${urls.poll}?${asked}`, options);
  /** @type {{ revision: number, areas: Area[] } | null} */
  const drawn = data.revision === revision ? null : await request(urls.shapes, options);
  if (asked !== query()) return; // the next answer is about to be fetched
  if (drawn) links.areas = new Map(drawn.areas.map((area) => [area.id, area]));
  links.closed = byArea(data.closed);
  const chosen = links.areas.get(Number(view.area))?.id ?? null;
  showProblem(data.problem);
  showChecklist(data.checklist, urls.devices);
  showChoices();
  const isBare = data.checklist && !data.checklist.device && !data.checklist.area;
  for (const id of ["controls", "lists", "activity"]) part(id).hidden = isBare;
  scene.show({
    counts: data.counts,
    overlaps: data.overlaps ?? [],
    closed: links.closed,
    hits: Boolean(data.series),
    chosen,
  });
  if (drawn) {
    scene.setAreas(drawn.areas);
    revision = drawn.revision;
  }
  part("hits").hidden = !data.series;
  if (data.series) showHits(data.counts, data.series, chosen);
  else showTotals(data.totals);
  showRows(part("roster"), data.series ? busiestRows(data, chosen) : nowRows(data, chosen));
  showFeed(data.feed, links);
}

/** @param {Record<string, number[]>} byWords */
function byArea(byWords) {
  return Object.fromEntries(Object.entries(byWords).flatMap(([words, ids]) => ids.map((id) => [id, words])));
}

/** @param {Now & { counts: Counts }} now @param {number | null} chosen */
function nowRows(now, chosen) {
  const search = view.q.trim();
  return search ? foundRows(now, now.counts, search, links) : standingRows(now, chosen, links);
}

/** @param {{ counts: Counts, deleted: Named[] }} hits @param {number | null} chosen */
function busiestRows({ counts, deleted }, chosen) {
  const present = [...links.areas.values()].filter(({ id }) => counts[id]);
  return areaRows(chosen ? [] : [...present, ...deleted], counts, links, "hit");
}

function showChoices() {
  const area = links.areas.get(Number(view.area));
  part("mode-now").ariaPressed = String(!view.window);
  part("mode-hits").ariaPressed = String(Boolean(view.window));
  part("standings").hidden = Boolean(area || view.window);
  for (const button of standings) button.ariaPressed = String(!view.q && button.value === (view.show || "inside"));
  part("focus").hidden = !area;
  setText(part("focus-name"), area?.name ?? "");
  setText(part("activity-title"), area ? "Latest here" : "Latest");
  for (const link of part("focus").querySelectorAll("a")) link.search = `area=${area?.id}`;
  part("all-events").setAttribute("href", area ? `${links.history}?area=${area.id}` : links.history);
}

/** @param {Record<string, number>} totals */
function showTotals(totals) {
  for (const button of standings) {
    setText(button.firstChild, number(totals[button.value]));
    button.classList.toggle("alarm", button.value === "silent" && totals.silent > 0);
  }
}

/** @param {Problem | null} problem */
function showProblem(problem) {
  const link = /** @type {HTMLAnchorElement} */ (part("problem").lastChild);
  Object.assign(part("problem"), { hidden: !problem, className: `banner ${problem?.level}` });
  setText(part("problem").firstChild, problem?.text ?? "");
  Object.assign(link, { hidden: !problem?.url, href: problem?.url ?? "" });
}
