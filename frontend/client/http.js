// The device's one way out to the network.
//
// No redirect is followed, no cookie is sent, no answer is read past a limit, and Retry-After
// outlives the page.

import { isWithin } from "./clock.js";
import { DeviceError, NoFilterYet, TokenRefused, Unavailable, grouped, printable } from "./errors.js";

const MOST_ANSWER_BYTES = 1_000_000;
const LONGEST_PAUSE = 86_400;
const LONGEST_SILENCE_MS = 30_000;
const MANNER = { redirect: "manual", credentials: "omit", cache: "no-store", referrerPolicy: "no-referrer" };

/** With `fileBytes`, a 200 answer is a file of at most that size; any other answer is JSON. */
export async function request(fetch, server, route, { body, headers = {}, fileBytes, signal }) {
  const watch = watchdog(signal);
  try {
    signal?.throwIfAborted();
    const post = body && { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
    const response = await fetch(`${server}/api/v1/${route}`, { ...MANNER, headers, ...post, signal: watch.signal });
    const isFile = fileBytes !== undefined && response.status === 200;
    const bytes = await read(response, isFile ? fileBytes : MOST_ANSWER_BYTES, watch.feed);
    if (!bytes && !isFile) throw new Unavailable(`The server's answer is over ${grouped(MOST_ANSWER_BYTES)} bytes long.`);
    return answerOf(response, bytes, isFile ? {} : parseObject(bytes));
  } catch (error) {
    throw error instanceof DeviceError ? error : new Unavailable(`The server ${server} cannot be reached.`, { cause: error });
  } finally {
    watch.end();
  }
}

/** Gives up on silence, not on length: a large filter may rightly take long. */
function watchdog(outer) {
  const controller = new AbortController();
  let timer;
  const end = () => {
    clearTimeout(timer);
    outer?.removeEventListener("abort", end);
    controller.abort();
  };
  const feed = () => {
    clearTimeout(timer);
    timer = setTimeout(end, LONGEST_SILENCE_MS);
  };
  outer?.addEventListener("abort", end);
  feed();
  return { signal: controller.signal, feed, end };
}

/** The body, or null if it is longer than `most`. */
async function read(response, most, onPiece) {
  const bytes = new Uint8Array(most);
  const reader = response.body?.getReader();
  let length = 0;
  for (let piece; (piece = (await reader?.read())?.value); length += piece.length) {
    if (length + piece.length > most) return null;
    bytes.set(piece, length);
    onPiece();
  }
  return bytes.subarray(0, length);
}

function parseObject(bytes) {
  try {
    return Object(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return {};
  }
}

function answerOf({ status, headers, type }, bytes, fields) {
  const error = Object(fields.error);
  let problem = `The server, or a proxy before it, gave an unexpected answer (HTTP ${status}).`;
  if (typeof error.message === "string") problem = `The server answered ${status}: ${printable(error.message)}`;
  else if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    problem = "The server answered with a redirect, which devices never follow.";
  }
  return { status, headers, bytes, fields, error, problem };
}

function retryAfter(headers) {
  const value = headers.get("Retry-After")?.trim() ?? "0";
  const seconds = /^\d+$/.test(value) ? Number(value) : (Date.parse(value) - Date.now()) / 1000;
  return Math.min(seconds || 0, LONGEST_PAUSE);
}

/** The routes under /device/, as an enrolled device sees them. */
export class Server {
  #storage;
  #fetch;
  #enrolment;

  constructor(storage, fetch, enrolment) {
    [this.#storage, this.#fetch, this.#enrolment] = [storage, fetch, enrolment];
  }

  async call(route, { etag, ...options }) {
    await this.#checkPause();
    const headers = { Authorization: `Bearer ${this.#enrolment.token}`, ...(etag && { "If-None-Match": etag }) };
    const answer = await request(this.#fetch, this.#enrolment.server, `device/${route}`, { headers, ...options });
    await this.#checkStatus(answer);
    return answer;
  }

  async #checkPause() {
    const pause = await this.#storage.get("pause");
    if (!pause || !isWithin(pause.seconds, pause.since)) return;
    const left = Math.ceil(pause.seconds - (Date.now() - pause.since) / 1000);
    throw new (pause.noFilter ? NoFilterYet : Unavailable)(`${pause.problem} It asks for ${left} s more of quiet.`);
  }

  async #checkStatus({ status, headers, error, problem }) {
    if (status === 401) {
      throw new TokenRefused("The server refuses this device's token, which may have been revoked; ask the provider for a new enrolment link.");
    }
    if (status !== 429 && status !== 503) return;
    const noFilter = error.code === "no_filter";
    await this.#storage.set({ pause: { since: Date.now(), seconds: retryAfter(headers), noFilter, problem } });
    throw new (noFilter ? NoFilterYet : Unavailable)(problem);
  }
}
