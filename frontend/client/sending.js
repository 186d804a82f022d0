// Sends the queue, oldest first. It holds reports, and queries as {relay: URL, query}.
// Each has the `era` of its time beside it (see dating.js), which is never sent.
//
// An item leaves the queue only when its host has stored it or refused it by name, or when the
// device has left its relay. Neither a refused item nor a host that is down holds up the others.
// Resending is safe: the server counts an id once.

import { isSet } from "./clock.js";
import { leadOver, redated } from "./dating.js";
import { Unavailable, printable } from "./errors.js";

const MOST_REPORTS = 500;
const MOST_BODY_BYTES = 4_000_000;
const ENVELOPE_BYTES = '{"reports":[],"sent_at":"2000-01-01T00:00:00.000Z","more":true}'.length;

/**
 * What goes beside a batch, made anew for each request. By `sent_at` the server tells a wrong
 * clock from an old track, and by `more` it knows that the batch is not the device's last word.
 */
function envelope({ more, lead }) {
  const now = new Date(Date.now() - lead);
  // No report is made while the clock is unset, so such a clock says nothing of the queue's times.
  return { ...(isSet(now) && { sent_at: now.toISOString() }), ...(more && { more }) };
}

/** The sending that one call of the device does, and its tally. */
export class Sending {
  #storage;
  #readClock;
  #sent = 0;
  #refused = 0;
  #problems = new Set();

  constructor(storage, readClock) {
    [this.#storage, this.#readClock] = [storage, readClock];
  }

  async result() {
    return { sent: this.#sent, queued: await this.#storage.queued(), refused: this.#refused, problems: [...this.#problems] };
  }

  toServer(server, signal, silenceMs) {
    const post = (reports, beside) => server.call("reports", { body: { reports, ...beside() }, signal, silenceMs });
    return this.to({ name: server.name, most: MOST_REPORTS, pick: ({ era, ...item }) => !item.relay && item, post });
  }

  /** One pass for one host. `pick` gives what to send of an item, if the item is that host's. */
  async to(host) {
    const pass = { ...host, skippedTo: 0 };
    try {
      for (let next; (next = await this.#nextBatch(pass)).batch.length; ) await this.#send(next, pass);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      this.#problems.add(error.message);
    }
  }

  /** A query gives its cell to whoever has the salt, so no other host may have it. */
  async dropQueriesExceptFor(url) {
    const left = await this.#oldest(Infinity, 0, (item) => item.relay && item.relay !== url);
    if (!left.length) return;
    await this.#drop(left.map(({ number }) => number));
    this.#problems.add("This device has left a relay, and dropped the reports that were still waiting for it.");
  }

  async #oldest(count, after, pick) {
    const found = [];
    while (found.length < count) {
      const page = await this.#storage.oldest(MOST_REPORTS, after);
      found.push(...page.map(({ number, report }) => ({ number, era: report.era, report: pick(report) })).filter(({ report }) => report));
      if (page.length < MOST_REPORTS) break;
      after = page.at(-1).number;
    }
    return found.slice(0, count);
  }

  async #nextBatch({ most, skippedTo, pick }) {
    const oldest = await this.#oldest(most + 1, skippedTo, pick);
    if (!oldest.length) return { batch: [] };
    const clock = await this.#readClock();
    const lead = leadOver(oldest[0].era, clock);
    const batch = [];
    let total = ENVELOPE_BYTES;
    for (const { number, era, report } of oldest.slice(0, most)) {
      total += JSON.stringify(report).length + 1;
      // An upload states one clock, so times from another go in the next.
      if (total > MOST_BODY_BYTES || leadOver(era, clock) !== lead) break;
      batch.push({ number, report: redated(report, era, clock) });
    }
    return { batch, lead, more: oldest.length > batch.length };
  }

  async #send({ batch, ...upload }, pass) {
    const answer = await pass.post(batch.map(({ report }) => report), () => envelope(upload));
    // Only 202 will do: a captive portal answers 200 to anything.
    if (answer.status === 202) await this.#stored(batch);
    else if (answer.status === 413) this.#split(batch, pass);
    else await this.#dropRefused(batch, answer, pass.name);
  }

  async #stored(batch) {
    await this.#storage.remove(batch.map(({ number }) => number));
    await this.#storage.set({ lastSent: { at: Date.now(), report: withoutCell(batch.at(-1).report) } });
    this.#sent += batch.length;
  }

  #split(batch, pass) {
    pass.most = Math.max(1, batch.length >> 1);
    if (batch.length > 1) return;
    // No report is too large for sbfweb, so the fault is a proxy's and can be mended.
    pass.skippedTo = batch[0].number;
    this.#problems.add("A proxy finds even one report too large (HTTP 413).");
  }

  async #dropRefused(batch, { status, error, problem }, host) {
    const listed = status === 400 && Array.isArray(error.refused) ? error.refused : [];
    const named = listed.filter((item) => Number.isInteger(item?.index) && item.index in batch);
    if (!named.length) throw new Unavailable(problem);
    await this.#drop([...new Set(named.map(({ index }) => batch[index].number))]);
    for (const { message } of named) this.#problems.add(`The ${host} refused a report: ${printable(message ?? "It gave no reason.")}`);
  }

  async #drop(numbers) {
    await this.#storage.remove(numbers);
    this.#refused += numbers.length;
  }
}

/** Kept beside the salt, or shown in a screenshot, a query's slots and tag would tell its cell. */
function withoutCell({ slots, tag, ...rest }) {
  return { ...rest, ...(slots && { slots: "(not kept)" }), ...(tag && { tag: "(not kept)" }) };
}
