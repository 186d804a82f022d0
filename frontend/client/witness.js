// Whom a device pins at enrolment. The key comes from the witness or the app, never from the provider.

import { toBase64 } from "./bytes.js";
import { DeviceError, printable, Unavailable } from "./errors.js";
import { request } from "./http.js";
import { checkedCurrent, checkedKey, readStatement } from "./statements.js";
import { TILED } from "./suites.js";
import { isExposed } from "./terms.js";

/** @typedef {import("./index.d.ts").Witness} Witness */
/** @typedef {import("./index.d.ts").Witnessed} Witnessed */
/** @typedef {import("./statements.js").Statement} Statement */
/** @typedef {{witness?: Witness, closed?: unknown}} Met `closed` is what the witness says now, if it was asked. */

const CLOSED = new Map([
  ["withdrawn", "The witness has withdrawn its approval of this set's areas"],
  ["removed", "The provider has removed this witness from the set"],
]);
const NOBODY_JOINS = "so no new device can join through it. The link was not used.";
const ADDRESS = /^(https?:\/\/[^\s/?#@\\]+)(\/[^\s?#]*)?$/i;

/**
 * In a form that can be compared, or undefined if it is no address.
 * @param {unknown} address
 */
function normal(address) {
  const [, origin, path = ""] = ADDRESS.exec(String(address)) ?? [];
  return origin && origin.toLowerCase().replace(/^(http:.*):80$|^(https:.*):443$/, "$1$2") + path.replace(/\/+$/, "");
}

/**
 * @param {Record<string, unknown>} fields
 * @param {string | undefined} url
 * @returns {Witness}
 */
function checked({ key, name, provider }, url) {
  if (typeof name !== "string" || typeof provider !== "string" || !normal(provider))
    throw new DeviceError("A witness needs a key, a name, and the address of the provider that it has joined.");
  return { key: toBase64(checkedKey(key)), name: printable(name), provider, ...(url && { url }) };
}

/**
 * @param {string} typed
 * @param {unknown} fetch
 * @returns {Promise<Met & {witness: Witness}>}
 */
async function fetched(typed, fetch) {
  const url = normal(typed.includes("://") ? typed.trim() : `https://${typed.trim()}`);
  if (!url || isExposed({ url }))
    throw new DeviceError("A witness's address looks like https://witness.example.org. It needs HTTPS.");
  const { status, fields, problem } = await request(fetch, url, "witness", /** @type {any} */ ({ name: "witness" }));
  if (status !== 200) throw new Unavailable(problem);
  if (fields.revoked === true) throw new DeviceError(`The provider has revoked this witness, ${NOBODY_JOINS}`);
  return { witness: checked(fields, url), closed: fields.closed };
}

/**
 * The witness that a link and the app's choice agree on, if either has one.
 * @param {{server: string, isWitnessed: boolean}} link
 * @param {string | Witness | null | undefined} chosen
 * @param {unknown} fetch
 * @returns {Promise<Met>}
 */
export async function witnessFor({ server, isWitnessed }, chosen, fetch) {
  const given = chosen ?? (isWitnessed ? server : undefined);
  if (given === undefined) return {};
  const met =
    typeof given === "string" ? await fetched(given, fetch) : { witness: checked({ ...given }, normal(given.url)) };
  const { witness } = met;
  const expected = isWitnessed ? witness.url : normal(witness.provider);
  if (expected && expected !== normal(server))
    throw new DeviceError(`The link leads to ${server}, which is neither the witness nor its provider.`);
  return met;
}

/**
 * The statement in a link's terms, if the owner may be asked to agree to them.
 * @param {Met & {witness: Witness}} met
 * @param {Record<string, unknown>} fields
 */
export function statementIn({ witness, closed }, { suite, relay, statement: text, witness: claimed }) {
  if (!text && !claimed)
    throw new DeviceError(`The provider says that this witness no longer checks the set, ${NOBODY_JOINS}`);
  if (suite !== TILED.name || relay)
    throw new DeviceError(`The provider's terms are refused: a witness vouches only for ${TILED.name} with no relay.`);
  const statement = readStatement(witness, text);
  const bar = (Array.isArray(closed) ? closed : []).find(
    (each) => each?.set_id === statement.setId && !(statement.version > each.up_to_version),
  );
  if (bar)
    throw new DeviceError(`${CLOSED.get(bar.reason) ?? "The witness does not approve this set now"}, ${NOBODY_JOINS}`);
  return checkedCurrent(statement);
}

/**
 * What the owner is shown.
 * @param {Witness} witness
 * @param {Statement} statement
 * @returns {Witnessed}
 */
export function witnessed(witness, { name, provider, digest, saltDigest, ...signed }) {
  return { ...witness, areaSet: name, ...signed };
}

/**
 * Or the provider could show one approved set, and then lead the code to another.
 * @param {Witnessed} seen
 * @param {Witnessed} now
 */
export function checkAsSeen(seen, now) {
  const names = /** @type {const} */ (["key", "provider", "setId", "areaSet", "audience", "leastInterval"]);
  if (names.some((name) => seen[name] !== now[name]) || now.version < seen.version)
    throw new DeviceError("The terms have changed since they were shown. Open the link again, which is not spent.");
}

/**
 * The witness that the provider says a set has.
 * @param {Record<string, any>} fields
 */
export function claimedIn({ witness }) {
  const url = normal(witness?.url);
  return url ? { claimedWitness: { name: printable(witness.name ?? ""), url: printable(url) } } : {};
}
