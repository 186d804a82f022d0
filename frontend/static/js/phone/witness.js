// The page as a witness serves it: who that is, which links it takes, and what it promises.

import { DeviceError } from "../../client/index.js";

/** @typedef {import("../../client/index.d.ts").Witnessed} Witnessed */

const { provider = "" } = document.body.dataset;

/**
 * The witness's address, or undefined on the page that a provider serves. Joining asks there for the
 * key and for what is withdrawn, since a page may be old.
 */
export const WITNESS = provider ? location.origin : undefined;
export const PAGE = WITNESS ? "/witnessed" : "/enrol";
export const PROVIDER_HOST = WITNESS ? new URL(provider).host : location.host;

/** The link that opened the page, at whichever of its addresses. */
export const ownLink = () => (WITNESS ? location.origin + PAGE + location.hash : location.href);

/**
 * The fragment of a link that was pasted, for an installed page, which no link can open. A witness's
 * page also takes its provider's links, and a code alone.
 * @param {string} text
 */
export function fragmentOf(text) {
  if (WITNESS && /^#?[\w-]+$/.test(text.trim())) return text.trim().replace(/^#?/, "#");
  const [, found, fragment] = /(https?:\/\/[^\s/]+)\/(?:enrol|witnessed)\/?(?:\?[^\s#]*)?(#[\w-]+)/i.exec(text) ?? [];
  if (!fragment) throw new DeviceError(`A link looks like ${location.origin}${PAGE}#CODE. Paste all of it.`);
  const origin = found.toLowerCase();
  if (origin === location.origin || (WITNESS && origin === new URL(provider).origin)) return fragment;
  throw new DeviceError(
    WITNESS
      ? `That link is for ${found}, which is neither this witness nor its provider, ${PROVIDER_HOST}. Do not use it before you have asked the witness.`
      : `That link is for ${found}, and this page is for ${location.origin}. Open it in a browser.`,
  );
}

/**
 * Pairs of a lead and its explanation. All of it is signed.
 * @param {Witnessed} witnessed
 * @param {string} interval In words.
 * @returns {[string, string][]}
 */
export const approval = ({ areaSet, audience }, interval) => [
  ["The set of areas:", areaSet],
  ["Whom it is for:", audience],
  [
    "Reports:",
    `At most once ${interval}, by the approval that the provider has shown this phone. The witness may have approved more frequent reports since, or do so later, and this phone then follows without asking you. You can set a least time of your own under Your limits.`,
  ],
];

/** @type {[string, string][]} It promises no more than docs/privacy.md does. */
export const PROMISE = [
  [
    "A provider that cheats learns no more from a report",
    "than which of the approved areas you are in, as long as the witness is honest. This phone answers only what the witness has signed, and stops when that approval runs out.",
  ],
  [
    "You have to trust the witness instead.",
    "It chooses which areas to approve, and tiny ones would track you. It supplies this page, which reads your position. It is sent no reports, but could read them if it got a copy.",
  ],
  [
    "Many reports tell more than one.",
    "The moment that you cross an edge places you on that edge. If you stay put while the areas change, you answer both the old and the new, and two sets together show where their areas overlap. Nobody independent has audited the design (tiled-curve).",
  ],
];

export const RUN_OUT = ["Not reporting: the witness's approval has run out", "failed"];
export const WRONG_CLOCK = ["Not reporting: check this phone's date", "failed"];
export const NOTHING_SIGNED = ["Not reporting: this phone has no filter that the witness signed", "failed"];

/** @param {{name: string, url: string}} claimed */
export const pointer = ({ name, url }) =>
  `The provider says that this set has a witness, ${name}, at ${url}. A witness checks the areas, so that the provider cannot cheat. This page comes from the provider, and cannot make that promise.\nTo have it, do not agree here. Copy the link below, open the address that the witness itself gave you, and paste the link there.`;
