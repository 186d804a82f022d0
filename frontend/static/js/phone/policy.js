// The page's content security policy names the relays that there were when it was loaded.

const allowed = document.body.dataset.relays.split(" ");
let asking = false;

/**
 * Reloads if that would let the page reach one of these relays. It asks first, so that it never
 * loops, and never trades a working page for the error page of a provider that is down.
 */
export async function reloadToAllow(relays) {
  const blocked = relays.filter((relay) => relay && !allowed.includes(relay.url));
  if (asking || !blocked.length) return;
  asking = true;
  const options = { method: "HEAD", cache: "no-store", credentials: "omit", signal: AbortSignal.timeout(10_000) };
  const answer = await fetch(location.pathname, options).catch(() => null);
  asking = false;
  const sources = (answer?.ok && answer.headers.get("Content-Security-Policy")?.split(/[\s;,]+/)) || [];
  if (blocked.some(({ url }) => sources.includes(url))) location.reload();
}
