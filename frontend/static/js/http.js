// Calls to this server, as the user who is logged in.

import { showStale } from "./stale.js";

const LATE_MILLISECONDS = 15_000;
const LOST_MILLISECONDS = 60_000;
const AWAY = "The server is not answering just now.";
const BY_STATUS = {
  403: "You are not allowed to do this.",
  404: "This has been deleted, or has expired.",
  413: "That is too large for the server to take.",
  429: "The server has had too many requests; wait a moment.",
  500: "Something broke on the server. Its log has the cause.",
};
/** The key of each change that got no answer. Sent again under that key, it is made only once. */
const unanswered = new Map();

export class RequestError extends Error {
  constructor(message, details = {}) {
    super(message);
    this.details = details;
  }

  /** Whether a change may have been made all the same. */
  get isUnanswered() {
    return this.details.code === "unavailable" || this.details.code === "logged_out";
  }
}

/** A new login in another tab changes it, which voids the tokens in this page. */
export const csrfCookie = () => document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];

const unreachable = () => new RequestError("The server cannot be reached.", { code: "unavailable" });

/** The body's text, of a page or of JSON. Every failure is a RequestError in plain words. */
export async function fetchText(url, options) {
  const [response, text] = await fetch(url, options)
    .then(async (answer) => [answer, await answer.text()])
    .catch(() => Promise.reject(unreachable()));
  const { message, ...details } = (!response.ok && parsed(text)?.error) || {};
  const isAtLogin = response.redirected && new URL(response.url).pathname.endsWith("/login");
  if (isAtLogin || response.status === 401 || details.code === "not_authenticated") {
    throw new RequestError("You are logged out. Log in again in another tab, then retry.", { code: "logged_out" });
  }
  if (response.ok) return text;
  if (response.status >= 500) details.code = "unavailable";
  const isStock = !message || /^(Not found|Request was throttled|CSRF Failed)/.test(message);
  const usual = BY_STATUS[response.status] ?? (response.status > 500 ? AWAY : "That did not work. Reload the page, and try again.");
  throw new RequestError(isStock ? usual : message, details);
}

export async function request(url, { method = "GET", body, signal } = {}) {
  const headers = { Accept: "application/json", "X-Requested-With": "dashboard" };
  const text = body && JSON.stringify(body);
  const change = `${method} ${url} ${text}`;
  if (method !== "GET") {
    headers["Content-Type"] = "application/json";
    headers["X-CSRFToken"] = csrfCookie() ?? document.querySelector("[name=csrfmiddlewaretoken]").value;
  }
  if (method !== "GET" && url.startsWith("/api/")) {
    headers["X-Submission"] = unanswered.get(change) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
    unanswered.delete(change);
  }
  try {
    const answer = await fetchText(url, { method, headers, signal, body: text });
    return answer ? (parsed(answer) ?? Promise.reject(new RequestError(BY_STATUS[404]))) : null;
  } catch (error) {
    if (error.isUnanswered && headers["X-Submission"]) unanswered.set(change, headers["X-Submission"]);
    throw error;
  }
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** For as long as a step fails or hangs, the page says that it is not up to date. */
async function attempt(step) {
  const late = setTimeout(() => showStale(step, new RequestError(AWAY, { code: "unavailable" })), LATE_MILLISECONDS);
  try {
    await step(AbortSignal.timeout(LOST_MILLISECONDS));
    showStale(step, null);
  } catch (error) {
    if (!(error instanceof RequestError)) reportError(error);
    showStale(step, error instanceof RequestError ? error : new RequestError("Something went wrong."));
  } finally {
    clearTimeout(late);
  }
}

/** Runs `step` over and over while the page is visible, with a signal for its requests. Returns a function that runs it now. */
export function repeat(step, milliseconds) {
  let wake = () => {};
  let hurried = false;
  const hurry = () => {
    hurried = true;
    wake();
  };
  document.addEventListener("visibilitychange", hurry);
  (async () => {
    for (;;) {
      hurried = false;
      if (!document.hidden) await attempt(step);
      if (hurried) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, milliseconds);
      });
    }
  })();
  return hurry;
}
