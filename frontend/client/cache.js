// The stored filter, and the rules for taking a new one.
//
// A filter is downloaded whole, and stored in one step with its salt, so the two never part.
// Behind a relay, its header stands in for it. Nothing here sees a position or an entry.

import { fromBase64 } from "./bytes.js";
import { isWithin } from "./clock.js";
import { Download } from "./download.js";
import { DeviceError, Unavailable, grouped } from "./errors.js";
import { EncryptedFilter, isVersion, mostBytesOf, parseHeader } from "./filter.js";
import { Pinning } from "./pinning.js";
import { covers, describe, parseOffer, termsOf } from "./terms.js";

const RETRY_REFUSED_AFTER = 600;

export class Cache {
  #storage;
  #server;
  #dating;
  #pinning;
  #opened;
  #interrupted;

  constructor(storage, server, dating) {
    [this.#storage, this.#server, this.#dating] = [storage, server, dating];
    this.#pinning = new Pinning(storage);
  }

  /** The current {header, salt, digest}, with the `filter` if it was downloaded, or undefined. */
  async open() {
    const record = await this.#storage.get("filter");
    if (!record) return undefined;
    if (this.#opened?.identity !== record.identity || this.#opened.headerOnly !== record.headerOnly) {
      const { identity, digest, salt, bytes, headerOnly } = await this.#storage.get("download");
      const filter = headerOnly ? undefined : new EncryptedFilter(bytes);
      this.#opened = { identity, digest, headerOnly, salt: fromBase64(salt), filter, header: filter?.header ?? parseHeader(bytes) };
    }
    return this.#opened;
  }

  /** Makes the announced filter the current one, or throws to say why not. */
  async take(next, { headerOnly, signal }) {
    const [current, limits] = [await this.#storage.get("filter"), await this.#storage.get("limits")];
    const same = current?.identity === next.identity;
    if (same && (headerOnly || !current.headerOnly)) return;
    await this.#pinning.checkFilter(next);
    if (!headerOnly) checkSize(next, limits);
    if (!same) checkPace(next, current, limits);
    checkConsent(next, await this.#storage.get("terms"));
    const { identity, digest, version, salt, terms } = next;
    const bytes = headerOnly ? announcedHeader(next) : await this.#download(next, signal);
    const filter = { identity, version, terms, headerOnly, takenAt: same ? current.takenAt : Date.now() };
    await this.#pinning.keep(next, { filter, download: { identity, digest, salt, bytes, headerOnly }, terms });
  }

  /** The server's description of its current filter. */
  async announced(options) {
    const known = await this.#storage.get("announced");
    // Release 0.1.0 kept a description without its accuracy, so that one is fetched again.
    const etag = known?.maxAccuracy ? known.etag : undefined;
    const asked = Date.now();
    const answer = await this.#server.call("filter", { etag, ...options });
    if (answer.status === 200 || answer.status === 304) await this.#dating.compare(answer.headers.get("Date"), asked);
    if (answer.status === 304 && known) return known;
    if (answer.status !== 200 || !Object.keys(answer.fields).length) throw new Unavailable(answer.problem);
    const fields = (await this.#pinning.current()) ? { ...answer.fields, relay: null } : answer.fields;
    const announced = { ...parseAnnounced(fields), etag: answer.headers.get("ETag") };
    await this.#storage.set({ announced, interval: announced.reportInterval, maxAccuracy: announced.maxAccuracy });
    return announced;
  }

  /** Or a bad filter would be downloaded again at every tick. */
  async #checkNotJustRefused({ identity }) {
    const last = await this.#storage.get("refused");
    if (last?.identity === identity && isWithin(RETRY_REFUSED_AFTER, last.at)) throw new DeviceError(last.problem);
  }

  async #download(next, signal) {
    await this.#checkNotJustRefused(next);
    const { bytes, fault } = await this.#receive(next, signal);
    try {
      if (fault) throw new DeviceError(fault);
      checkHeader(next, new EncryptedFilter(bytes).header);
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
  return { version, salt, length, digest, header: fields.header, statement: fields.statement, identity: `${version} ${digest} ${salt}`, ...parseOffer(fields) };
}

function announcedHeader(next) {
  try {
    const header = parseHeader(fromBase64(next.header));
    checkHeader(next, header);
    return header.bytes;
  } catch (error) {
    throw new DeviceError(`Filter ${next.version} is refused. ${error instanceof DeviceError ? error.message : "Its header is not base64."}`);
  }
}

function checkSize({ version, length, terms }, { maxFilterBytes }) {
  if (length > mostBytesOf(terms.suite)) {
    throw new DeviceError(`Filter ${version} takes ${grouped(length)} bytes; devices accept ${grouped(mostBytesOf(terms.suite))} at most for ${terms.suite}.`);
  }
  if (length > maxFilterBytes) {
    throw new DeviceError(`Filter ${version} takes ${grouped(length)} bytes, and this device's limits allow ${grouped(maxFilterBytes)} at most.`);
  }
}

function checkPace({ version }, current, { minFilterInterval }) {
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
function checkHeader({ version, terms }, header) {
  const held = describe(termsOf(header));
  if (header.version !== version || held !== describe(terms)) {
    throw new DeviceError(`It was announced as ${describe(terms)}, but its bytes hold version ${header.version}, ${held}.`);
  }
}
