// Which slots a cell reads, and how their entries become an answer, under any cipher.
//
// A spoiled answer, from an entry that is not valid, reads as outside and takes the same steps.

import { randomBelow, shuffled, toInteger } from "./bytes.js";
import { hashOf, tagOf } from "./encoding.js";

const hashes = (digest, count) => Array.from({ length: count }, (_, seed) => hashOf(digest, seed));

export const sealed = {
  entriesPerSlot: 2,
  allows: ({ slotCount, hashCount }) => hashCount === 3 && slotCount > 0 && slotCount % 3 === 0,

  async question(digest, { slotCount }) {
    const third = slotCount / 3;
    return { slots: hashes(digest, 3).map((hash, j) => j * third + (hash % third)), tag: await tagOf(digest) };
  },

  // The mask shares its squarings with the other power, so little is gained by making it early.
  prepare() {},

  answer(key, slots, tag, spoiled) {
    const decoy = randomBelow(key.modulus);
    const column = (index) => slots.map((entries) => (spoiled ? key.filler : entries[index]));
    return [key.discloseIfEqual(column(0), spoiled ? decoy : toInteger(tag) % key.modulus, column(1))];
  },
};

export const classic = {
  entriesPerSlot: 1,
  allows: ({ slotCount, hashCount }) => slotCount > 0 && hashCount >= 1 && hashCount <= 32,

  async question(digest, { slotCount, hashCount }) {
    return { slots: hashes(digest, hashCount).map((hash) => hash % slotCount) };
  },

  prepare: (key, { hashCount }) => key.prepare(hashCount),
  answer: (key, slots, _tag, spoiled) => shuffled(slots.map(([entry]) => key.rerandomise(spoiled ? key.filler : entry))),
};
