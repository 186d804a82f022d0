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

/**
 * An answer is JSON, unless `sinkFor(response)` gives a function to take its pieces. Then `sunk`
 * says whether that took them all.
 */
export async function request(fetch, server, route, { body, headers = {}, sinkFor, signal }) {
  const watch = watchdog(signal);
  try {
    signal?.throwIfAborted();
    const post = body && { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
    const response = await fetch(`${server}/api/v1/${route}`, { ...MANNER, headers, ...post, signal: watch.signal });
    const sink = sinkFor?.(response);
    if (sink) return { ...answerOf(response, {}), sunk: await pour(response, sink, watch.feed) };
    return answerOf(response, parseObject(await read(response, watch.feed)));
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

/** False if the sink refused a piece. */
async function pour(response, sink, onPiece) {
  const reader = response.body?.getReader();
  for (let piece; (piece = (await reader?.read())?.value); onPiece()) {
    if (!sink(piece)) return false;
  }
  return true;
}

async function read(response, onPiece) {
  const pieces = [];
  let length = 0;
  const keep = (piece) => pieces.push(piece) && (length += piece.length) <= MOST_ANSWER_BYTES;
  if (!(await pour(response, keep, onPiece))) throw new Unavailable(`The server's answer is over ${grouped(MOST_ANSWER_BYTES)} bytes long.`);
  const decoder = new TextDecoder();
  return pieces.map((piece) => decoder.decode(piece, { stream: true })).join("");
}

function parseObject(text) {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

function answerOf({ status, headers, type }, fields) {
  const error = Object(fields.error);
  let problem = `The server, or a proxy before it, gave an unexpected answer (HTTP ${status}).`;
  if (typeof error.message === "string") problem = `The server answered ${status}: ${printable(error.message)}`;
  else if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    problem = "The server answered with a redirect, which devices never follow.";
  }
  return { status, headers, fields, error, problem };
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

  async call(route, { etag, headers: more, ...options }) {
    await this.#checkPause();
    const headers = { ...more, Authorization: `Bearer ${this.#enrolment.token}`, ...(etag && { "If-None-Match": etag }) };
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
