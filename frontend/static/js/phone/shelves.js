// Where this browser keeps its devices: one numbered database for each set that it has joined.
//
// The first has the library's default name, which is where release 0.1.0 kept its only device.
// A forgotten device leaves its database for the next to use, empty but for a witness's floors.

import { IndexedDBStorage } from "../../client/index.js";
import { enrolmentIn, Pinning } from "../../client/pinning.js";

const index = new IndexedDBStorage("sbfweb-phone");

/** @typedef {{storage: IndexedDBStorage, runningKey: string}} Shelf */

/**
 * @param {number} number
 * @returns {Shelf}
 */
function shelf(number) {
  const suffix = number > 1 ? `-${number}` : "";
  return { storage: new IndexedDBStorage(`sbfweb-device${suffix}`), runningKey: `sbfweb-reporting${suffix}` };
}

export async function allShelves() {
  return Array.from({ length: (await index.get("shelves")) ?? 1 }, (_, place) => shelf(place + 1));
}

/** A new one is counted before it is used, so that no token is stored where nobody would look. */
async function unusedShelf() {
  const shelves = await allShelves();
  for (const each of shelves) if (!(await enrolmentIn(each.storage))) return each;
  await index.set({ shelves: shelves.length + 1 });
  return shelf(shelves.length + 1);
}

/** It has the floors of all, since a set that was forgotten may have been on any of them. */
export async function emptyShelf() {
  const empty = await unusedShelf();
  for (const { storage } of await allShelves()) await new Pinning(empty.storage).inherit(storage);
  return empty;
}

/**
 * The floors stay, since a provider can prompt the owner to this by refusing the token.
 * @param {Shelf} shelf
 */
export const clearShelf = ({ storage }) => new Pinning(storage).reset({});
