// The editor. At most one thing is under way: a sketch, or an open area. Neither is lost unasked.

import { byId, counted, element, setText } from "../dom.js";
import { RequestError, request } from "../http.js";
import { addBox, CLOSEST_FIT, fit, mapReady } from "../map.js";
import { Draft } from "./draft.js";
import { Finder } from "./finder.js";
import { AreaForm } from "./form.js";
import { boundsOf, point, toLatLng, toPosition } from "./geometry.js";
import { Handles } from "./handles.js";
import { AreaList } from "./list.js";
import { Scene } from "./scene.js";
import { Sketch } from "./sketch.js";

const FIRST_RADIUS = 100; // metres
const SPECK = 40; // pixels
const settings = byId("editor").dataset;
const canEdit = "canEdit" in settings;
const cellSize = Number(settings.cellSize);
const map = await mapReady;
const hint = addBox(map, "bottomright", element("div", { className: "hint", hidden: true }));
const scene = new Scene(map, cellSize, (area) => !sketch && pick(area));
const list = new AreaList((area) => pick(area) && reveal());
const form = new AreaForm(() => draft.values, change);
const handles = new Handles(map, {
  onDrag: (changes) => scene.showShape({ ...draft.values, ...changes }),
  onChange: change,
});
let [areas, tallies, draft, sketch, loads, previewing] = [[], {}, null, null, 0, false];

const on = (id, type, listener) => byId(id)?.addEventListener(type, listener);
const hasUnsavedWork = () => Boolean(sketch?.started || (draft && (draft.isUnsaved || form.hasUnreadText)));
const mayLeave = () => !hasUnsavedWork() || confirm("Discard your unsaved changes?");

function showTrouble(message = "") {
  Object.assign(byId("trouble"), { hidden: !message, textContent: message });
}

async function load() {
  const turn = ++loads;
  const loaded = await request(`${settings.page}/shapes.json`).catch((error) => showTrouble(error.message));
  if (!loaded || turn !== loads) return;
  ({ areas } = loaded);
  scene.showAreas(areas);
  list.update({ areas });
  request(`${settings.page}/cells.json`).then((answer) => {
    if (turn !== loads) return;
    list.update({ tallies: (tallies = answer.areas) });
    showTrouble(answer.problem);
  }, (error) => showTrouble(error.message));
}

function pick(area) {
  if (draft?.id !== area.id && mayLeave()) open(area);
  return draft?.id === area.id;
}

/** Opens an area, stored or new, in place of whatever was under way. */
function open(area) {
  sketch?.stop();
  sketch = null;
  draft = area && new Draft(settings, area, map.getCenter().lng);
  byId("details").hidden = !draft;
  setText(byId("status"), "");
  scene.hideAreas((other) => draft?.covers(other));
  scene.showCells();
  form.showVerdict({});
  list.update({ openId: draft?.id });
  if (draft) {
    form.fill(draft.values);
    setText(byId("form-title"), !draft.id ? "New area" : canEdit ? "Edit area" : "Area");
    if (canEdit) byId("delete").hidden = !draft.id;
  }
  refresh();
}

function reveal() {
  fit(map, { getBounds: () => boundsOf(draft.values) });
  byId("form-title").focus();
}

function change(changes, typedIn) {
  draft.change(changes, typedIn);
  if (!typedIn) form.fill(draft.values);
  if (typedIn && (changes.geometry || changes.radius) && !isInSight(draft.values)) {
    fit(map, { getBounds: () => boundsOf(draft.values) });
  }
  refresh();
}

/** A circle must be seen whole. Of a polygon a part will do, as when one corner is being placed. */
function isInSight(shape) {
  const [bounds, view] = [boundsOf(shape), map.getBounds()];
  const size = map.project(bounds.getNorthEast()).distanceTo(map.project(bounds.getSouthWest()));
  const isSpeck = size < SPECK && map.getZoom() < CLOSEST_FIT;
  return !isSpeck && (shape.radius ? view.contains(bounds) : view.intersects(bounds));
}

function undo() {
  if (sketch) return sketch.undo();
  if (!draft) return;
  draft.undo();
  form.fill(draft.values);
  refresh();
}

function refresh() {
  form.refuse();
  if (draft) form.warnOfName(areas.filter((area) => !draft.covers(area)));
  byId("rings-help").hidden = !(draft?.area.ring && draft.values.rings);
  scene.showShape(draft?.values);
  showTools();
  preview();
}

function showTools() {
  if (!canEdit || handles.dragging) return;
  const advice = handles.show(draft?.values) || sketch?.hint || "";
  Object.assign(hint, { hidden: !advice, textContent: advice });
  byId("sketching").hidden = !sketch;
  byId("finish").hidden = !sketch?.canFinish;
  byId("undo").disabled = !draft?.canUndo;
  for (const button of byId("tools").children) button.setAttribute("aria-pressed", button.dataset.tool === sketch?.tool);
}

/** One request at a time, and always one for the latest shape. */
async function preview() {
  if (previewing) return;
  previewing = true;
  byId("verdict").setAttribute("aria-busy", true);
  for (let asked; draft && asked !== draft.values;) {
    asked = draft.values;
    const answer = await draft.preview().catch((error) => ({ problem: error.message }));
    if (asked !== draft?.values) continue;
    const starved = areas.filter(({ id }) => tallies[id]?.cells && answer.never_hit?.includes(id));
    scene.showCells(asked, answer);
    form.showVerdict(answer, starved.map((area) => area.name));
  }
  byId("verdict").setAttribute("aria-busy", (previewing = false));
}

function startSketch(tool) {
  const again = sketch?.tool === tool;
  if (!mayLeave()) return;
  open(null);
  if (!again) sketch = new Sketch(map, tool, { renderer: scene.renderer, onStep: showTools, onDone: openNew });
  showTools();
  if (sketch) map.getContainer().scrollIntoView({ block: "nearest" });
}

function openNew(shape) {
  const names = new Set(areas.map((area) => area.name.replace(/, ring \d+$/, "")));
  let number = 1;
  while (names.has(`Area ${number}`)) number += 1;
  open({ name: `Area ${number}`, colour: settings.colour, priority: 0, ...shape });
  byId("form").elements.name.focus({ preventScroll: true });
  byId("form").elements.name.select();
}

function close() {
  const id = draft?.id;
  if (!mayLeave()) return;
  open(null);
  list.focus(id);
}

/** Sends the open area's change. Nothing else can be touched until the server has answered. */
async function send(action, done, insist) {
  const { name } = draft.values;
  byId("main").inert = true;
  try {
    const saved = await action();
    await load();
    byId("main").inert = false;
    open(null);
    setText(byId("status"), `${done} “${name}”.`);
    list.focus(saved?.id);
  } catch (error) {
    byId("main").inert = false;
    explain(error, insist, () => send(action, done, insist));
  }
}

function explain({ message, details = {} }, insist, retry) {
  const retryWith = (changes) => () => Object.assign(draft, changes) && retry();
  const choices = {
    conflict: { "Load theirs": loadTheirs, [insist]: retryWith({ version: details.version }) },
    not_found: { "Save as a new area": () => Object.assign(draft, { id: undefined }) && save() },
  };
  if (details.code === "self_crossing") form.showVerdict({}); // it would say the same
  form.refuse(message, choices[details.code]);
  (byId("refusal").querySelector("button") ?? byId("save")).focus();
}

async function loadTheirs() {
  const { id } = draft;
  await load();
  open(areas.find((area) => area.id === id) ?? null);
  if (draft) reveal();
}

/** Someone else's change stands in the way only if it is to the same field. */
async function saveBesideTheirs() {
  try {
    return await draft.save();
  } catch (error) {
    if (error.details?.code !== "conflict") throw error;
    const theirs = (await request(`${settings.page}/shapes.json`)).areas.find(({ id }) => id === draft.id);
    if (!theirs) throw error;
    const clashes = draft.clashesWith(theirs);
    if (clashes.length) throw new RequestError([error.message, ...clashes].join("\n"), { code: "conflict", version: theirs.version });
    draft.version = theirs.version;
    return draft.save();
  }
}

const save = () => send(saveBesideTheirs, "Saved", "Save mine over theirs");

function remove() {
  const { name, rings } = draft.area;
  const what = rings ? `all ${counted(rings, "ring")} around this point` : `“${name}”`;
  if (confirm(`Delete ${what}? Past visits are kept, and any expectation there stops.`)) send(() => draft.delete(), "Deleted", "Delete anyway");
}

function makeCircle({ position, name }) {
  if (!mayLeave()) return false;
  const geometry = point(toPosition(toLatLng(position)));
  openNew({ geometry, radius: FIRST_RADIUS, rings: null, ...(name && { name }) });
  fit(map, { getBounds: () => boundsOf(draft.values) });
  byId("details").scrollIntoView({ block: "nearest" });
  return true;
}

function onKey(event) {
  if (event.key === "Escape" && event.target.type !== "search" && !handles.dragging) close();
  if (event.target.matches("input, textarea, select")) return;
  if (event.key === "z" && (event.ctrlKey || event.metaKey)) undo();
  if (event.key === "Backspace") sketch?.undo();
  if (event.key === "Enter" && event.target === map.getContainer() && sketch) {
    event.preventDefault(); // or it would go on to send the form that opens
    sketch.finish();
  }
}

on("form", "submit", (event) => event.preventDefault());
on("form", "submit", () => canEdit && save());
on("tools", "click", ({ target }) => target.closest("button") && startSketch(target.closest("button").dataset.tool));
on("by-typing", "click", () => {
  openNew(sketch.starter(cellSize));
  byId("cornered").open = true;
});
on("finish", "click", () => sketch.finish());
on("stop", "click", () => open(null));
on("close", "click", close);
on("undo", "click", undo);
on("delete", "click", remove);
document.addEventListener("keydown", onKey);
window.addEventListener("beforeunload", (event) => hasUnsavedWork() && event.preventDefault());
map.on("moveend", showTools);
new Finder(map, makeCircle);

await load();
fit(map, scene.stored);
const asked = areas.find(({ id }) => String(id) === new URLSearchParams(location.search).get("area"));
if (asked && pick(asked)) reveal();
