// The phone page. It reports to every set that this browser has joined, and shows one in full.
//
// A link asks for no location and spends no code until the owner agrees, so a preview is harmless.

import { Device, DeviceError } from "../../client/index.js";
import { byId, localTime } from "../dom.js";
import { Awake } from "./awake.js";
import { installsApart, isInsideApp, keepCopy, keepStorage } from "./browser.js";
import { showChooser } from "./chooser.js";
import { Membership, locate } from "./membership.js";
import { clearShelf, emptyShelf } from "./shelves.js";
import { say, show, showDevice, showInvitation, showLimits, typedLimits } from "./view.js";
import { WITNESS, fragmentOf, ownLink } from "./witness.js";
import * as words from "./words.js";

// A browser that hangs on a request tells nobody, so the page must see that reports are overdue.
const REDRAW_MS = 2000;
const awake = new Awake(draw);
let [memberships, resumed] = [[], []];
let invitation, replaced, shown, joining, hiddenSince;

/** Wraps an action so that its failure is shown. */
const guarded = (action) => async (event) => {
  try {
    await action(event);
  } catch (error) {
    say("problem", error instanceof DeviceError ? error.message : "Something went wrong. Reload this page.");
    if (!(error instanceof DeviceError)) throw error;
  }
};

function draw() {
  if (!joining && !memberships.some(({ running }) => running)) awake.release();
  show("may-lock", awake.mayLock && !joining);
  showChooser(memberships, invitation ? undefined : shown, choose);
  if (invitation || !shown) return;
  showDevice(shown.status, shown.condition);
  say("stopped-by", shown.problem);
  say("warnings", shown.warnings.join("\n"));
}

function choose(membership) {
  shown = membership;
  showLimits(shown.status.limits);
  say("saved", "");
  draw();
}

/** Awaits nothing before it asks for the wake lock, which has to be within the tap. */
function start(membership) {
  guarded(() => membership.run())();
  awake.keep();
  keepStorage().then((kept) => show("may-clear", !kept));
}

async function join() {
  joining = byId("join").disabled = true;
  awake.keep();
  say("problem", "");
  const controller = new AbortController();
  try {
    await locate(controller, () => invitation.maxAccuracy, (problem) => problem === undefined || say("problem", problem)).ready;
    if (!controller.signal.aborted) await enrol();
  } finally {
    controller.abort();
    joining = byId("join").disabled = false;
    draw();
  }
}

async function enrol() {
  await replaced?.finish();
  const shelf = replaced?.shelf ?? (await emptyShelf());
  const device = await Device.enrol(ownLink(), shelf.storage, { witness: WITNESS, terms: invitation.terms, limits: typedLimits(), force: true, name: invitation.join && byId("name").value.trim() });
  shown = new Membership(shelf, device, await device.status(), draw);
  [memberships, invitation] = [[...memberships.filter((other) => other !== replaced), shown], undefined];
  history.replaceState(null, "", location.pathname);
  scrollTo(0, 0);
  for (const membership of [shown, ...resumed]) start(membership);
  keepCopy();
}

async function invite() {
  invitation = await Device.preview(ownLink(), { witness: WITNESS });
  // A browser is one device in a set: a second would only report the same position twice.
  const setOf = ({ terms, areaSet }) => terms.witness?.setId ?? areaSet;
  replaced = memberships.find(({ status }) => setOf(status) === setOf(invitation));
  for (const other of memberships) {
    if (other !== replaced && (other.ranInThisTab || (await other.wasLeftOn()))) resumed.push(other);
  }
  if (replaced) showLimits(replaced.status.limits);
  showInvitation(invitation, replaced?.status, resumed.map(({ status }) => status));
  show("inside-app", isInsideApp());
  show("home-screen", installsApart());
  byId("link").value = ownLink();
}

function noteGap() {
  if (document.hidden) hiddenSince = memberships.some(({ running }) => running) && new Date();
  else if (hiddenSince) say("paused", `This page was hidden from ${localTime(hiddenSince)} to ${localTime(new Date())}, and made no reports then.`);
}

async function saveLimits(event) {
  event.preventDefault();
  if (invitation) return; // they are stored on joining
  await shown.device.setLimits(typedLimits());
  say("saved", "Saved.");
  await shown.reread();
}

async function forget() {
  const leaving = shown;
  if (!confirm(words.forgetting(leaving.status))) return;
  await leaving.finish();
  await clearShelf(leaving.shelf);
  location.reload();
}

function openPasted(event) {
  event.preventDefault();
  scrollTo(0, 0);
  location.hash = fragmentOf(byId("pasted").value);
}

/** Where the clipboard is refused, the link is left selected. */
async function copy() {
  byId("link").select();
  await navigator.clipboard?.writeText(ownLink()).then(() => say("copy", "Copied"), () => {});
}

/** Two tabs would each report, or one would go on after Stop in the other. */
function beOnlyTab() {
  const notice = setTimeout(() => say("problem", words.OTHER_TAB), 500);
  return new Promise((resolve, reject) => {
    navigator.locks.request("sbfweb-phone", () => {
      clearTimeout(notice);
      say("problem", "");
      resolve();
      return new Promise(() => {}); // held until the page closes
    }).catch(reject);
  });
}

async function load() {
  if (!isSecureContext) throw new DeviceError(words.NEEDS_HTTPS);
  if (!navigator.geolocation || !navigator.locks) throw new DeviceError(words.TOO_OLD);
  await beOnlyTab();
  memberships = await Membership.openAll(draw);
  if (location.hash) await guarded(invite)();
  const running = memberships.filter((membership) => membership.ranInThisTab);
  for (const membership of running) start(membership);
  setInterval(draw, REDRAW_MS);
  if (invitation) return draw();
  keepCopy();
  if (memberships.length) return choose(running[0] ?? memberships[0]);
  show("another", true);
  byId("another").open = true;
  if (!location.hash && !WITNESS) throw new DeviceError(words.NO_LINK);
}

const actions = {
  join,
  forget,
  copy,
  start: () => {
    say("problem", "");
    start(shown);
  },
  stop: () => shown.stop(),
  consent: () => shown.consent(),
  "keep-awake": () => awake.keep(),
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", guarded(action));
byId("limits").addEventListener("submit", guarded(saveLimits));
byId("limits").addEventListener("input", () => say("saved", ""));
byId("paste").addEventListener("submit", guarded(openPasted));
if (WITNESS) say("address", location.host);
show("keep-awake", navigator.wakeLock);
document.addEventListener("visibilitychange", noteGap);
addEventListener("hashchange", () => location.reload());
guarded(load)();
