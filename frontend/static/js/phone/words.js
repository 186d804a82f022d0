// What the page tells a device's owner. It promises no more than docs/privacy.md does.

import { HOLD_SECONDS } from "../../client/fixes.js";
import { counted, number } from "../dom.js";
import { PROMISE, PROVIDER_HOST } from "./witness.js";

const METRES_PER_DEGREE = 111_195;
const CHEATING = {
  "sealed-paillier": "A provider that cheats can learn your cell wherever you are, and this phone cannot tell.",
  "sealed-curve": "A provider that cheats can learn your cell in a limited region for each filter, and this phone cannot tell. New filters can search new ground; you can limit how often this phone takes one.",
  "tiled-curve": "A provider that cheats can find you in a few steps, wherever you are, and this phone cannot tell. Each filter, its encrypted copy of the areas, can test many squares of the map, large or small. So one filter can find your district, and the next your cell. Under Your limits, you can slow that down with smaller and fewer filters.",
};

const metres = ({ cellSize }) => `about ${number(Math.round(cellSize * METRES_PER_DEGREE))} m`;
const named = ({ name, url }) => `${name} (${url})`;
export const brief = (terms) => `${terms.suite} with cells of ${metres(terms)}, ${terms.relay ? `through the relay ${named(terms.relay)}` : "with no relay"}`;
export const every = (seconds) => {
  const [size, unit] = [[3600, "hour"], [60, "minute"]].find(([size]) => seconds % size === 0) ?? [1, "second"];
  return `every ${seconds === size ? unit : counted(seconds / size, unit)}`;
};

/** Pairs of a lead and its explanation. */
export function disclosure(terms, interval) {
  const learns = `which of its areas you are in, if any, ${terms.witness ? `as often as the witness allows (at most once ${every(terms.witness.leastInterval)}, as far as this phone knows)` : every(interval)}, with the time and your network address.`;
  const hidden = terms.suite.startsWith("sealed-") || terms.suite === "tiled-curve"
    ? ["It does not learn", "where you are within an area, or where outside them. Your coordinates stay on this phone."]
    : ["Warning: it can often work out your cell too,", "even outside its areas and without cheating. Only your place within the cell stays hidden."];
  return [
    [`The provider, at ${PROVIDER_HOST}, learns`, learns],
    hidden,
    ...(terms.relay ? relayDisclosure(terms.relay) : []),
    ["You cannot see the areas,", `or whether you are in one. An area can be as small as one cell, ${metres(terms)} across, and a history of areas can show a home or a route.`],
    ...(terms.witness ? PROMISE : [["You have to trust the provider.", `${CHEATING[terms.suite] ?? CHEATING["sealed-paillier"]} The provider also supplies this page, which reads your position, so not even a witness can vouch for it. Nobody independent has audited the design (${terms.suite}).`]]),
  ];
}

function relayDisclosure(relay) {
  return [
    [`Your reports go through a relay, ${named(relay)}.`, "It learns when you move to another cell, stay or return, which devices share a cell with you, and your network address. Your habits may tell it what those places are, and it can forge reports from cells where it has seen you."],
    ["The relay can learn your position outright,", "to the cell, if the provider runs it or the two collude, or if it gets help from any device in this set. This phone cannot tell."],
  ];
}

export const VAGUE = {
  held: "Using your last good position",
  skipped: "Not reporting: your position is too vague",
};

export function vagueness(passedOver, accuracy, maxAccuracy) {
  const outcome = passedOver === "held"
    ? `It passes over such positions and reports its last good one, for ${counted(HOLD_SECONDS / 60, "minute")} at most.`
    : "Reports start again by themselves when the position is good enough.";
  return `This phone knows its position only to within ${number(Math.ceil(accuracy))} m, and the provider asks for ${number(maxAccuracy)} m. ${outcome}`;
}

export const NOT_ARRIVING = {
  awaited: ["Waiting for the next report to arrive", "building"],
  relayed: ["Reports reach the relay, but perhaps not the provider", "building"],
  failing: ["Reports are not reaching the provider", "failed"],
};

export const AWAITING_APPROVAL = ["Waiting for the provider's approval", "building"];
export const TURNED_AWAY = "The provider did not approve this device, and has had no report from it. To ask again, scan the code again.";

export const CHANGE_WAITS = {
  filter: "Until you accept, this device takes no new filter, and goes on with its old one while the provider takes those reports.",
  relay: "Until you accept, this device sends that relay nothing, and goes on reporting as before.",
};
export const SENT = {
  report: "The latest report, in full. It went with this device's token.",
  query: "The latest query to the relay. It went with a pass, never with this device's token. Its slots and tag stand for your cell, so this phone does not keep them.",
};
export const NEEDS_HTTPS = "This page needs HTTPS: a browser gives location and encryption to secure pages only. Ask the provider for a link that starts with https://. This link has not been spent.";
export const TOO_OLD = "This browser lacks something that the page needs. Open the link in a current Chrome, Firefox or Safari.";
export const NO_LINK = "No device is enrolled in this browser. Scan the provider's QR code, or paste its whole link below.";
export const OTHER_TAB = "This page is open in another tab. Use that one, or close it to go on here.";
export const REFUSED = "Permission to use your location was refused, so nothing is reported. Allow location for this site in the browser's settings, and try again.";
export const NO_POSITION = "This phone cannot find its position. Is its location service on?";
export const forgetting = ({ device, areaSet, join, terms }) => `Remove the token, filter and unsent reports of ${terms.witness ? "this device" : device} in ${areaSet} from this browser? ${join ? "If you join again, it is as a new device." : "Joining again takes a new link."} The provider keeps what it has received.`;
