// The device's one way out to the network.
//
// No redirect is followed, no cookie is sent, no answer is read past a limit, and Retry-After
// outlives the page and binds only the host that sent it.
//
// An app's `fetch` may do less: follow redirects regardless, ignore the signal, or give a body only
// whole. Then a redirected answer is refused, and the request is given up without its help.

import { isWithin } from "./clock.js";
import { DeviceError, NoFilterYet, TokenRefused, Unavailable, grouped, printable } from "./errors.js";
import { after, newController } from "./platform.js";

const MOST_ANSWER_BYTES = 1_000_000;
const LONGEST_PAUSE = 86_400;
const LONGEST_SILENCE_MS = 30_000;
const PROGRESS_BYTES = 4096;
const MANNER = { redirect: "manual", credentials: "omit", cache: "no-store", referrerPolicy: "no-referrer" };

/**
 * An answer is JSON, unless `sinkFor(response)` gives a function to take its pieces. Then `sunk`
 * says whether that took them all.
 */
export async function request(fetch, server, route, { body, headers = {}, sinkFor, signal, name = "server", silenceMs = LONGEST_SILENCE_MS }) {
  const watch = watchdog(signal, silenceMs);
  try {
    if (signal?.aborted) throw signal.reason;
    const post = body && { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
    const url = `${server}/api/v1/${route}`;
    const response = await watch.guard(fetch(url, { ...MANNER, headers, ...post, signal: watch.signal }));
    // React Native does not say `redirected`, and adds a query of its own to the address.
    if (response.redirected ?? (response.url && response.url.split("?")[0] !== url)) throw new Unavailable(redirectBy(name));
    const sink = sinkFor?.(response);
    if (sink) return { ...answerOf(response, {}, name), sunk: await pour(response, sink, watch) };
    return answerOf(response, parseObject(await read(response, watch)), name);
  } catch (error) {
    throw error instanceof DeviceError ? error : new Unavailable(`The ${name} ${server} cannot be reached.`, { cause: error });
  } finally {
    watch.end();
  }
}

/** Gives up on silence or a trickle, not on length: a large filter may rightly take long. */
function watchdog(outer, silenceMs) {
  const controller = newController();
  let cancel;
  let giveUp;
  let received = 0;
  const end = () => {
    cancel();
    outer?.removeEventListener("abort", end);
    controller.abort();
    giveUp?.(new Error("The request was given up."));
  };
  const feed = (count) => {
    received += count;
    if (received < PROGRESS_BYTES) return;
    received = 0;
    cancel?.();
    cancel = after(silenceMs, end);
  };
  const guard = (step) =>
    new Promise((resolve, reject) => {
      giveUp = reject;
      Promise.resolve(step).then(resolve, reject);
      if (controller.signal.aborted) end();
    });
  outer?.addEventListener("abort", end);
  feed(PROGRESS_BYTES);
  return { signal: controller.signal, feed, guard, end };
}

/** False if the sink refused a piece. */
async function pour(response, sink, { feed, guard }) {
  if (!response.body?.getReader) {
    if (!response.arrayBuffer) throw new Unavailable("This runtime's fetch cannot download a filter. Use a relay, or pass in another fetch.");
    return sink(new Uint8Array(await guard(response.arrayBuffer())));
  }
  const reader = response.body.getReader();
  for (let piece; (piece = (await guard(reader.read())).value); feed(piece.length)) {
    if (!sink(piece)) return false;
  }
  return true;
}

async function read(response, watch) {
  const tooLong = () => new Unavailable(`The server's answer is over ${grouped(MOST_ANSWER_BYTES)} bytes long.`);
  if (!response.body?.getReader || !globalThis.TextDecoder) {
    const text = await watch.guard(response.text());
    if (text.length > MOST_ANSWER_BYTES) throw tooLong();
    return text;
  }
  const pieces = [];
  let length = 0;
  const keep = (piece) => pieces.push(piece) && (length += piece.length) <= MOST_ANSWER_BYTES;
  if (!(await pour(response, keep, watch))) throw tooLong();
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

const redirectBy = (name) => `The ${name} answered with a redirect, which devices never follow.`;

function answerOf({ status, headers = new Map(), type }, fields, name) {
  const error = Object(fields.error);
  let problem = `The ${name}, or a proxy before it, gave an unexpected answer (HTTP ${status}).`;
  if (typeof error.message === "string") problem = `The ${name} answered ${status}: ${printable(error.message)}`;
  else if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    problem = redirectBy(name);
  }
  return { status, headers, fields, error, problem };
}

function retryAfter(headers) {
  const value = headers.get("Retry-After")?.trim() ?? "0";
  const seconds = /^\d+$/.test(value) ? Number(value) : (Date.parse(value) - Date.now()) / 1000;
  return Math.min(seconds || 0, LONGEST_PAUSE);
}

/** One address with its own credential. `pause` names its Retry-After in the storage. */
export class Host {
  #storage;
  #fetch;
  #host;

  constructor(storage, fetch, { url, name, secret, pause }) {
    [this.#storage, this.#fetch, this.#host] = [storage, fetch, { url, name, secret, pause }];
  }

  get name() {
    return this.#host.name;
  }

  async call(route, { etag, headers: more, ...options }) {
    const { url, name, secret } = this.#host;
    await this.#checkPause();
    const headers = { ...more, Authorization: `Bearer ${secret}`, ...(etag && { "If-None-Match": etag }) };
    const answer = await request(this.#fetch, url, route, { headers, name, ...options });
    await this.#checkStatus(answer);
    return answer;
  }

  async #checkPause() {
    const pause = await this.#storage.get(this.#host.pause);
    if (!pause || !isWithin(pause.seconds, pause.since)) return;
    const left = Math.ceil(pause.seconds - (Date.now() - pause.since) / 1000);
    throw new (pause.noFilter ? NoFilterYet : Unavailable)(`${pause.problem} It asks for ${left} s more of quiet.`);
  }

  async #checkStatus({ status, headers, error, problem }) {
    if (status !== 429 && status !== 503) return;
    const noFilter = error.code === "no_filter";
    await this.#storage.set({ [this.#host.pause]: { since: Date.now(), seconds: retryAfter(headers), noFilter, problem } });
    throw new (noFilter ? NoFilterYet : Unavailable)(problem);
  }
}

/** Where there is a witness too, "the server" would not say whose words follow. */
export const serverName = (witnessed) => (witnessed ? "provider" : "server");

/** The provider's routes under /device/, as an enrolled device sees them. */
export class Server extends Host {
  constructor(storage, fetch, { server, token, witnessed }) {
    super(storage, fetch, { url: server, name: serverName(witnessed), secret: token, pause: "pause" });
  }

  async call(route, options) {
    const answer = await super.call(`device/${route}`, options);
    if (answer.status !== 401) return answer;
    throw new TokenRefused("The server refuses this device's token, which may have been revoked; ask the provider for a new enrolment link.");
  }
}
