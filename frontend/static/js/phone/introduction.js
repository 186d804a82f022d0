// Who is asking, why, and for how long, in the provider's own words.

import { counted } from "../dom.js";
import { PROVIDER_HOST } from "./witness.js";

/**
 * Pairs of a lead and its explanation.
 * @param {import("../../client/provider.js").Provider | null} provider
 * @returns {[string, string][]}
 */
export function introduction(provider) {
  if (!provider) return [];
  const { organisation, purpose, contact, retentionDays: days } = provider;
  return [
    ["Provider:", organisation || `Whoever runs ${PROVIDER_HOST}. It has not given its name.`],
    ["Purpose:", purpose || "It has not said what it uses the reports for."],
    ["Contact:", contact || "It has given none. Ask whoever sent you the link."],
    ["History is kept:", days ? `For ${counted(days, "day")}.` : "It has not said for how long."],
  ];
}
