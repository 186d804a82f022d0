// Spends a link for a token. Whatever can fail on this side fails before the code is spent.

import { DeviceError, Unavailable, printable } from "./errors.js";
import { request } from "./http.js";
import { providerIn } from "./provider.js";
import { checkCrypto } from "./platform.js";
import { checkedLimits, consentTo, isExposed, parseOffer, withRelay } from "./terms.js";

const LINK = /^(https?:\/\/[^\s/?#@]+(?:\/[^\s?#]*)?)\/enrol\/?(?:\?[^\s#]*)?#([!-~]+)$/i;

export async function preview(link, fetch) {
  return (await ask(fetch, parseLink(link), "enrol/terms", 200)).invitation;
}

export async function enrol(link, storage, fetch, { terms, limits, force, name }) {
  const [target, allowed, seen] = [parseLink(link), checkedLimits(limits), terms && consentTo(terms)];
  await checkCrypto();
  if (!force && (await storage.get("enrolment"))) {
    throw new DeviceError("A device is already enrolled in this storage; pass force to replace it and discard its queued reports.");
  }
  await storage.set({ format: 1 }); // proves that it can be written
  const { token, invitation } = await ask(fetch, target, "enrol", 201, name ? { name } : {});
  if (typeof token !== "string" || !/^[!-~]{1,1000}$/.test(token)) throw new DeviceError("The server's answer holds no usable token.");
  const { terms: offered, reportInterval: interval, maxAccuracy, ...names } = invitation;
  // The terms that the owner saw prevail: the server's may have changed since.
  const agreed = seen ?? consentTo(isExposed(offered.relay) ? { ...offered, relay: null } : offered);
  await storage.reset({ format: 1, enrolment: { ...names, token }, ...agreed, interval, maxAccuracy, limits: allowed });
}

function parseLink(link) {
  const [, server, code] = LINK.exec(String(link).trim()) ?? [];
  try {
    return { server: (server && globalThis.URL ? new URL(server).href : server).replace(/\/$/, ""), code };
  } catch {
    throw new DeviceError("An enrolment link looks like https://SERVER/enrol#CODE; copy all of it.");
  }
}

async function ask(fetch, { server, code }, route, expected, more = {}) {
  const { status, fields, error, problem } = await request(fetch, server, route, { body: { code, ...more } });
  if (error.code === "bad_link") throw new DeviceError(printable(error.message));
  if (status !== expected) throw new (status === 400 ? DeviceError : Unavailable)(problem);
  const names = { server, device: printable(fields.device ?? ""), areaSet: printable(fields.area_set ?? ""), provider: providerIn(fields) };
  if (fields.join) names.join = { needsApproval: fields.join.needs_approval === true };
  const { terms, relay, reportInterval, maxAccuracy } = parseOffer(fields);
  return { token: fields.token, invitation: { ...names, terms: withRelay(terms, relay), reportInterval, maxAccuracy } };
}
