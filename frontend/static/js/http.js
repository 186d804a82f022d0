// Calls to this server, as the user who is logged in.

export class RequestError extends Error {
  constructor(message, details = {}) {
    super(message);
    this.details = details;
  }
}

export async function request(url, { method = "GET", body, signal } = {}) {
  const headers = { Accept: "application/json" };
  if (method !== "GET") {
    headers["Content-Type"] = "application/json";
    headers["X-CSRFToken"] = document.querySelector("[name=csrfmiddlewaretoken]").value;
  }
  const response = await fetch(url, { method, headers, signal, body: body && JSON.stringify(body) })
    .catch(() => {
      throw new RequestError("The server cannot be reached.");
    });
  if (response.redirected || response.status === 401) {
    throw new RequestError("You are logged out. Log in again in another tab, then retry.");
  }
  const data = await response.json().catch(() => null);
  if (response.ok) return data;
  const { message = `The server answered ${response.status}.`, ...details } = data?.error ?? {};
  throw new RequestError(message, details);
}

/** Runs `step` over and over while the page is visible. Returns a function that runs it now. */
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
      if (!document.hidden) await step();
      if (hurried) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, milliseconds);
      });
    }
  })();
  return hurry;
}
