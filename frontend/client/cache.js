// The stored filter, and the rules for taking a new one.
//
// A filter is downloaded whole, and stored in one step with its salt, so the two never part.
// Nothing here sees a position or looks at an entry.

import { fromBase64 } from "./bytes.js";
import { isWithin } from "./clock.js";
import { Download } from "./download.js";
import { DeviceError, Unavailable, grouped } from "./errors.js";
import { EncryptedFilter, isVersion } from "./filter.js";
import { covers, describe, parseOffer, termsOf } from "./terms.js";

const RETRY_REFUSED_AFTER = 600;

export class Cache {
  #storage;
  #server;
  #opened;
  #interrupted;

  constructor(storage, server) {
    [this.#storage, this.#server] = [storage, server];
  }

  /** The current {filter, salt}, or undefined. */
  async open() {
    const record = await this.#storage.get("filter");
    if (!record) return undefined;
    if (this.#opened?.identity !== record.identity) {
      const { identity, salt, bytes } = await this.#storage.get("download");
      this.#opened = { identity, salt: fromBase64(salt), filter: new EncryptedFilter(bytes) };
    }
    return this.#opened;
  }

  /** Makes the server's filter the current one, or throws to say why not. */
  async refresh(signal) {
    const [next, current] = [await this.#announced(signal), await this.#storage.get("filter")];
    if (current?.identity === next.identity) return;
    checkLimits(next, current, await this.#storage.get("limits"));
    checkConsent(next, await this.#storage.get("terms"));
    await this.#checkNotJustRefused(next);
    const { identity, version, salt, terms } = next;
    const download = { identity, salt, bytes: await this.#download(next, signal) };
    await this.#storage.set({ filter: { identity, version, takenAt: Date.now() }, download, terms });
  }

  async #announced(signal) {
    const known = await this.#storage.get("announced");
    const answer = await this.#server.call("filter", { etag: known?.etag, signal });
    if (answer.status === 304 && known) return known;
    if (answer.status !== 200 || !Object.keys(answer.fields).length) throw new Unavailable(answer.problem);
    const announced = { ...parseAnnounced(answer.fields), etag: answer.headers.get("ETag") };
    await this.#storage.set({ announced, interval: announced.reportInterval });
    return announced;
  }

  /** Or a bad filter would be downloaded again at every tick. */
  async #checkNotJustRefused({ identity }) {
    const last = await this.#storage.get("refused");
    if (last?.identity === identity && isWithin(RETRY_REFUSED_AFTER, last.at)) throw new DeviceError(last.problem);
  }

  async #download(next, signal) {
    const { bytes, fault } = await this.#receive(next, signal);
    try {
      if (fault) throw new DeviceError(fault);
      checkHeader(next, bytes);
      return bytes;
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      const refused = { identity: next.identity, at: Date.now(), problem: `Filter ${next.version} is refused. ${error.message}` };
      await this.#storage.set({ refused });
      throw new DeviceError(refused.problem);
    }
  }

  async #receive(next, signal) {
    const download = this.#interrupted?.isOf(next) ? this.#interrupted : new Download(next);
    this.#interrupted = undefined; // so that two refreshes at once never share a buffer
    try {
      return await download.complete(this.#server, signal);
    } catch (error) {
      this.#interrupted = download;
      throw error;
    }
  }
}

function parseAnnounced(fields) {
  const { version, salt, bytes: length } = fields;
  const isSalt = typeof salt === "string" && /^[A-Za-z0-9+/]{43}=$/.test(salt);
  if (!isVersion(version) || !isSalt || !Number.isInteger(length) || length < 0 || typeof fields.sha256 !== "string") {
    throw new DeviceError("The server's description of its filter lacks a version, a whole salt, a size or a digest.");
  }
  const digest = fields.sha256.toLowerCase();
  // A new salt over the same bytes asks a new question, so it counts as a new filter.
  return { version, salt, length, digest, identity: `${version} ${digest} ${salt}`, ...parseOffer(fields) };
}

function checkLimits({ version, length }, current, { maxFilterBytes, minFilterInterval }) {
  if (length > maxFilterBytes) {
    throw new DeviceError(`Filter ${version} takes ${grouped(length)} bytes, and this device's limits allow ${grouped(maxFilterBytes)} at most.`);
  }
  if (current && isWithin(minFilterInterval, current.takenAt)) {
    throw new DeviceError(`Filter ${version} must wait: this device's limits allow a new filter at most every ${minFilterInterval} s.`);
  }
}

function checkConsent({ version, terms }, agreed) {
  if (!covers(agreed, terms)) {
    throw new DeviceError(`Filter ${version} is ${describe(terms)}, but this device agreed to ${describe(agreed)}; it needs the owner's consent.`);
  }
}

/** Consent was checked on the announced terms, so the real bytes must have exactly those. */
function checkHeader({ version, terms }, bytes) {
  const { header } = new EncryptedFilter(bytes);
  const held = describe(termsOf(header));
  if (header.version !== version || held !== describe(terms)) {
    throw new DeviceError(`It was announced as ${describe(terms)}, but its bytes hold version ${header.version}, ${held}.`);
  }
}
