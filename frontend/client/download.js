// Downloading a filter, resuming from the bytes that an earlier attempt on this page left.
//
// A request always runs to the end of the file and starts where the last one broke off, so it
// says nothing about a position. The digest covers the whole file.

import { sha256, toHex } from "./bytes.js";
import { Unavailable, grouped } from "./errors.js";

export class Download {
  #filter;
  #bytes;
  #held = 0;
  #resumed = false;

  constructor(filter) {
    [this.#filter, this.#bytes] = [filter, new Uint8Array(filter.length)];
  }

  isOf({ digest, length }) {
    return digest === this.#filter.digest && length === this.#filter.length;
  }

  /** The whole filter, or why it is refused, as {bytes} or {fault}. Throws if it may be resumed. */
  async complete(server, signal) {
    const fault = await this.#receive(server, signal);
    if (!fault) return { bytes: this.#bytes };
    this.#held = 0;
    // The bytes that were kept may be the ones at fault.
    return this.#resumed ? this.complete(server, signal) : { fault };
  }

  async #receive(server, signal) {
    const { version, length, digest } = this.#filter;
    const start = this.#held;
    this.#resumed = start > 0;
    if (start < length) {
      const headers = start ? { Range: `bytes=${start}-`, "If-Range": `"${digest}"` } : {};
      const sinkFor = (response) => this.#sinkFor(response, start);
      const { status, sunk, problem } = await server.call(`filters/${version}`, { headers, sinkFor, signal });
      if (sunk === false) return `It is longer than the ${grouped(length)} bytes announced.`;
      if (!sunk && start && (status === 206 || status === 416)) return "It cannot be resumed.";
      if (!sunk) throw new Unavailable(problem);
      if (this.#held < length) throw new Unavailable(`The download of filter ${version} was cut short.`);
    }
    return toHex(await sha256(this.#bytes)) === digest ? undefined : "Its digest is not the one announced.";
  }

  #sinkFor({ status, headers }, start) {
    const { length } = this.#filter;
    if (status === 200) [this.#held, this.#resumed] = [0, false];
    else if (!start || status !== 206 || headers.get("Content-Range") !== `bytes ${start}-${length - 1}/${length}`) return undefined;
    return (piece) => {
      if (this.#held + piece.length > length) return false;
      this.#bytes.set(piece, this.#held);
      this.#held += piece.length;
      return true;
    };
  }
}
