// Draws the phone page. Nothing here sees a position.

import { covers } from "../../client/terms.js";
import { byId, counted, element, localTime, setText } from "../dom.js";
import { introduction } from "./introduction.js";
import { NOTHING_SIGNED, RUN_OUT, WITNESS, WRONG_CLOCK, approval, pointer } from "./witness.js";
import { AWAITING_APPROVAL, CHANGE_WAITS, NOT_ARRIVING, SENT, VAGUE, brief, disclosure, every, vagueness } from "./words.js";

export const show = (id, shown) => (byId(id).hidden = !shown);

/** An empty text hides the element. */
export function say(id, text) {
  setText(byId(id), text);
  show(id, text);
}

function list(id, pairs) {
  const items = pairs.map(([lead, rest]) => element("li", {}, element("strong", {}, lead), ` ${rest}`));
  if (byId(id).textContent !== items.map((item) => item.textContent).join("")) byId(id).replaceChildren(...items);
}

export function showInvitation({ device, areaSet, provider, terms, reportInterval, join, claimedWitness }, present, resumed) {
  say("title", join || WITNESS ? `Join ${areaSet}?` : `Join ${areaSet} as ${device}?`);
  show("naming", join);
  show("needs-approval", join?.needsApproval);
  for (const part of document.querySelectorAll("[data-link]")) part.hidden = (part.dataset.link === "join") !== Boolean(join);
  showProvider(provider, !join && device);
  showApproval(terms.witness);
  if (claimedWitness) say("claimed", pointer(claimedWitness));
  list("terms", disclosure(terms, reportInterval));
  const names = resumed.map((other) => other.areaSet).join(", ");
  say("resumes", names && `This browser also reports to ${names}. That goes on when you agree.`);
  if (present) {
    const lost = present.queued ? `, and discards ${counted(present.queued, "unsent report")}` : "";
    const leaving = present.terms.witness?.key === terms.witness?.key ? "" : " It has another witness's key, so ask the witness before you agree.";
    say("replaces", `This browser is already ${WITNESS ? "a device" : present.device} in ${present.areaSet}. Agreeing replaces that device${lost}.${leaving}`);
  }
  for (const id of ["disclosure", "invitation", "before", "settings"]) show(id, true);
  show("save", false);
}

/** On a witness's page, the provider's unsigned words stand only here, the device's name among them. */
function showProvider(provider, device) {
  const pairs = [...introduction(provider), ...(WITNESS && device ? [["Its name for this phone:", device]] : [])];
  list("provider", pairs);
  show("asker", pairs.length);
}

function showApproval(witnessed) {
  if (!witnessed) return;
  list("signed", approval(witnessed, every(witnessed.leastInterval)));
  show("approved", true);
}

export function showDevice(status, { running, located, passedOver, accuracy, arrival }) {
  say("title", `${WITNESS ? "This phone" : status.device} in ${status.areaSet}`);
  // A relay that is being left is in use until the next one gives a pass.
  list("terms", disclosure({ ...status.terms, relay: status.relay ?? status.terms.relay }, status.reportInterval));
  showProvider(status.provider, status.device);
  showApproval(status.terms.witness);
  for (const id of ["reporting", "disclosure", "settings", "save", "forget", "another"]) show(id, true);
  for (const id of ["invitation", "before", "claimed"]) show(id, false);
  show("stop", running);
  show("approval", running && status.awaitingApproval);
  show("start", !running);
  const [state, colour] = stateOf(status, { running, located, passedOver, arrival });
  say("state", state);
  byId("state").className = `state ${colour}`;
  show("vague", passedOver);
  if (passedOver) say("vague-note", vagueness(passedOver, accuracy, status.maxAccuracy));
  showReports(status);
  showChange(status);
}

export function stateOf({ reportInterval, terms, filter, awaitingApproval = false }, { running, located, passedOver, arrival }) {
  if (!running) return ["Stopped. Nothing is being sent.", ""];
  if (awaitingApproval) return AWAITING_APPROVAL;
  if (terms?.witness && Date.now() >= terms.witness.expiresAt) return RUN_OUT;
  if (terms?.witness && Date.now() < terms.witness.validFrom) return WRONG_CLOCK;
  if (terms?.witness && !filter && arrival === "failing") return NOTHING_SIGNED;
  if (located && arrival === "failing") return NOT_ARRIVING.failing;
  if (passedOver) return [VAGUE[passedOver], passedOver === "held" ? "building" : "failed"];
  if (!located) return ["Waiting for a position", "building"];
  return NOT_ARRIVING[arrival] ?? [`Reporting ${every(reportInterval)}`, "ready"];
}

function showReports({ queued, lastSent }) {
  say("queued", queued ? `${counted(queued, "report")} waiting on this phone to be sent.` : "");
  say("last-sent", lastSent ? `Last sent at ${localTime(new Date(lastSent.at))}.` : "Nothing has been sent yet.");
  show("sent", lastSent);
  if (!lastSent) return;
  say("sent-note", lastSent.report.slots ? SENT.query : SENT.report);
  setText(byId("report"), JSON.stringify(lastSent.report, null, 1));
}

function showChange({ terms, changedTerms, reportInterval }) {
  show("change", changedTerms);
  if (!changedTerms) return;
  say("change-summary", `You agreed to ${brief(terms)}. It now asks for ${brief(changedTerms)}.`);
  list("change-terms", disclosure(changedTerms, reportInterval));
  say("change-waits", !terms.witness && covers(terms, changedTerms) ? CHANGE_WAITS.relay : CHANGE_WAITS.filter);
}

export function showLimits({ maxFilterBytes, minFilterInterval, minReportInterval }) {
  const { megabytes, minutes, seconds } = byId("limits").elements;
  [megabytes.value, minutes.value, seconds.value] = [maxFilterBytes / 1e6, minFilterInterval / 60, minReportInterval];
}

export function typedLimits() {
  const { megabytes, minutes, seconds } = byId("limits").elements;
  return {
    maxFilterBytes: Math.round(megabytes.valueAsNumber * 1e6),
    minFilterInterval: minutes.valueAsNumber * 60,
    minReportInterval: seconds.valueAsNumber,
  };
}
