// Sends the queue, oldest first.
//
// A report leaves the queue only when the server has stored it or refused it by name, and a
// refused report never holds up the others. Resending is safe: the server counts an id once.

import { Unavailable, printable } from "./errors.js";

const MOST_REPORTS = 500;
const MOST_BODY_BYTES = 4_000_000;

/** One pass over the queue. */
export class Sending {
  #storage;
  #server;
  #count = MOST_REPORTS;
  #skippedTo = 0;
  #sent = 0;
  #refused = 0;
  #problems = new Set();

  constructor(storage, server) {
    [this.#storage, this.#server] = [storage, server];
  }

  async run(signal) {
    try {
      for (let batch; (batch = await this.#nextBatch()).length; ) await this.#send(batch, signal);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      this.#problems.add(error.message);
    }
    return { sent: this.#sent, queued: await this.#storage.queued(), refused: this.#refused, problems: [...this.#problems] };
  }

  async #nextBatch() {
    const oldest = await this.#storage.oldest(this.#count, this.#skippedTo);
    let total = '{"reports":[]}'.length;
    return oldest.filter(({ report }) => (total += JSON.stringify(report).length + 1) <= MOST_BODY_BYTES);
  }

  async #send(batch, signal) {
    const answer = await this.#server.call("reports", { body: { reports: batch.map(({ report }) => report) }, signal });
    // Only 202 will do: a captive portal answers 200 to anything.
    if (answer.status === 202) await this.#stored(batch);
    else if (answer.status === 413) this.#split(batch);
    else await this.#dropRefused(batch, answer);
  }

  async #stored(batch) {
    await this.#storage.remove(batch.map(({ number }) => number));
    await this.#storage.set({ lastSent: { at: Date.now(), report: batch.at(-1).report } });
    this.#sent += batch.length;
  }

  #split(batch) {
    this.#count = Math.max(1, batch.length >> 1);
    if (batch.length > 1) return;
    // No report is too large for sbfweb, so the fault is a proxy's and can be mended.
    this.#skippedTo = batch[0].number;
    this.#problems.add("A proxy finds even one report too large (HTTP 413).");
  }

  async #dropRefused(batch, { status, error, problem }) {
    const listed = status === 400 && Array.isArray(error.refused) ? error.refused : [];
    const named = listed.filter((item) => Number.isInteger(item?.index) && item.index in batch);
    if (!named.length) throw new Unavailable(problem);
    const numbers = [...new Set(named.map(({ index }) => batch[index].number))];
    await this.#storage.remove(numbers);
    this.#refused += numbers.length;
    for (const { message } of named) this.#problems.add(`The server refused a report: ${printable(message ?? "It gave no reason.")}`);
  }
}
