// Spends a link for a token. Whatever can fail on this side fails before the code is spent.

import { DeviceError, Unavailable, printable } from "./errors.js";
import { request, serverName } from "./http.js";
import { Pinning, checkWitnessable, enrolmentIn } from "./pinning.js";
import { providerIn } from "./provider.js";
import { checkCrypto } from "./platform.js";
import { checkedLimits, consentTo, isExposed, parseOffer, withRelay } from "./terms.js";
import { checkAsSeen, claimedIn, statementIn, witnessFor, witnessed } from "./witness.js";

const LINK = /^(https?:\/\/[^\s/?#@]+(?:\/[^\s?#]*)?)\/(enrol|witnessed)\/?(?:\?[^\s#]*)?#([!-~]+)$/i;

export async function preview(link, fetch, witness) {
  return (await readTerms(fetch, await targetOf(parseLink(link), witness, fetch))).invitation;
}

export async function enrol(link, storage, fetch, { terms, limits, force, name, witness }) {
  const [parsed, allowed, seen] = [parseLink(link), checkedLimits(limits), terms && consentTo(terms)];
  await checkCrypto();
  const pinning = new Pinning(storage);
  const before = await pinning.current();
  if (!force && (await enrolmentIn(storage))) {
    const leaving = before ? ` It has the witness ${before.name}, whose promise ends unless the new enrolment pins it too.` : "";
    throw new DeviceError(`A device is already enrolled in this storage; pass force to replace it and discard its queued reports.${leaving}`);
  }
  await storage.set({ format: 1 }); // proves that it can be written
  const target = await targetOf(parsed, witness ?? terms?.witness, fetch);
  const vouched = target.witness && (await readPin(pinning, fetch, target, terms));
  const fields = await ask(fetch, target, "enrol", 201, name ? { name } : {});
  const { token } = fields;
  if (typeof token !== "string" || !/^[!-~]{1,1000}$/.test(token)) throw new DeviceError("The server's answer holds no usable token.");
  // Once the code is spent, only the device's name is still the provider's to say.
  const invitation = vouched ? { ...vouched.invitation, device: printable(fields.device ?? ""), witnessed: true } : invitationIn(fields, target);
  const { terms: offered, reportInterval: interval, maxAccuracy, ...names } = invitation;
  // The terms that the owner saw prevail: the server's may have changed since.
  const agreed = seen ?? consentTo(isExposed(offered.relay) ? { ...offered, relay: null } : offered);
  await pinning.reset({ format: 1, [vouched ? "pinnedEnrolment" : "enrolment"]: { ...names, token }, ...agreed, interval, maxAccuracy, limits: allowed }, vouched?.pin);
  if (before && before.key !== target.witness?.key) console.warn(`This device has left the witness ${before.name}, whose promise no longer holds.`);
}

/** With a witness, the code goes to that witness's provider and nowhere else. */
async function targetOf(link, chosen, fetch) {
  const { witness, closed } = await witnessFor(link, chosen, fetch);
  return { code: link.code, server: witness?.provider.replace(/\/$/, "") ?? link.server, witness, closed };
}

async function readTerms(fetch, target) {
  const fields = await ask(fetch, target, "enrol/terms", 200);
  if (!target.witness) return { invitation: { ...invitationIn(fields, target), ...claimedIn(fields) } };
  const statement = statementIn(target, fields);
  const [offer, witness] = [invitationIn(fields, target), witnessed(target.witness, statement)];
  const signed = { areaSet: witness.areaSet, maxAccuracy: witness.maxAccuracy, reportInterval: Math.max(offer.reportInterval, witness.leastInterval) };
  return { statement, invitation: { ...offer, ...signed, terms: { ...offer.terms, witness } } };
}

async function readPin(pinning, fetch, target, seen) {
  if (seen) checkWitnessable(seen);
  const { statement, invitation } = await readTerms(fetch, target);
  if (seen?.witness) checkAsSeen(seen.witness, invitation.terms.witness);
  const pin = { witness: target.witness, statement };
  await pinning.checkEnrolment(pin);
  return { invitation, pin };
}

function parseLink(link) {
  const [, server, kind, code] = LINK.exec(String(link).trim()) ?? [];
  try {
    return { server: (server && globalThis.URL ? new URL(server).href : server).replace(/\/$/, ""), code, isWitnessed: kind.toLowerCase() === "witnessed" };
  } catch {
    throw new DeviceError("An enrolment link looks like https://SERVER/enrol#CODE or https://WITNESS/witnessed#CODE; copy all of it.");
  }
}

async function ask(fetch, { server, code, witness }, route, expected, more = {}) {
  const { status, fields, error, problem } = await request(fetch, server, route, { body: { code, ...more }, name: serverName(witness) });
  if (error.code === "bad_link") throw new DeviceError(`${witness ? "The provider refuses the link, and says: " : ""}${printable(error.message)}`);
  if (status !== expected) throw new (status === 400 ? DeviceError : Unavailable)(problem);
  return fields;
}

function invitationIn(fields, { server }) {
  const names = { server, device: printable(fields.device ?? ""), areaSet: printable(fields.area_set ?? ""), provider: providerIn(fields) };
  if (fields.join) names.join = { needsApproval: fields.join.needs_approval === true };
  const { terms, relay, reportInterval, maxAccuracy } = parseOffer(fields);
  return { ...names, terms: withRelay(terms, relay), reportInterval, maxAccuracy };
}
