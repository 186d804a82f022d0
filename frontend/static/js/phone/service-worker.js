// Lets the phone page open while the server cannot be reached.
//
// It keeps one copy of the page and its files, and uses it only when the server does not answer.
// The server puts a digest of them before this script, so any change installs a new copy and
// deletes the old. A copy ends 30 days after the page last loaded from the server.
//
// Only fixed addresses are fetched and stored, never a visitor's request, whose address holds a
// link's code. Requests to the API and to relays are left alone.

/**
 * @typedef {Event & {waitUntil(work: Promise<unknown>): void}} Lasting
 * @typedef {Lasting & {request: Request, clientId: string, resultingClientId: string,
 *   respondWith(answer: Promise<Response>): void}} Fetching
 * @type {{COPY: {digest: string, files: string[], pages: string[]}, skipWaiting(): Promise<void>,
 *   addEventListener(type: string, listener: (event: Fetching) => void): void}}
 */
const worker = /** @type {any} */ (self);

const [PAGE] = worker.COPY.pages;
const LAST_LOADED = `${PAGE}/last-loaded`;
const PREFIX = "sbfweb-phone-";
const NAME = PREFIX + worker.COPY.digest;
const PATIENCE_MS = 5000;
const LIFETIME_MS = 30 * 86_400_000;

/** Pages that came from the copy. Their files do too, so that the two match and load at once. */
const copied = new Set();

const stored = (/** @type {string} */ path) => caches.match(path, { cacheName: NAME, ignoreVary: true });
const renew = async () => (await caches.open(NAME)).put(LAST_LOADED, new Response(String(Date.now())));

async function install() {
  const requests = [PAGE, ...worker.COPY.files].map((path) => new Request(path, { cache: "no-cache" }));
  await (await caches.open(NAME)).addAll(requests);
  await renew();
  await worker.skipWaiting();
}

async function dropOlderCopies() {
  for (const name of await caches.keys()) if (name.startsWith(PREFIX) && name !== NAME) await caches.delete(name);
}

async function storedPage() {
  const loaded = Number(await (await stored(LAST_LOADED))?.text());
  return Math.abs(Date.now() - loaded) < LIFETIME_MS ? stored(PAGE) : undefined;
}

/** @param {Fetching} event */
async function page(event) {
  const asked = fetch(PAGE, { redirect: "manual" });
  /** @type {Response | undefined} */
  const answer = await Promise.race([asked.catch(() => {}), new Promise((end) => setTimeout(end, PATIENCE_MS))]);
  if (answer?.ok) event.waitUntil(renew());
  if (answer && answer.status < 500) return answer;
  const copy = await storedPage();
  if (copy) copied.add(event.resultingClientId);
  return copy ?? asked;
}

/**
 * @param {Fetching} event
 * @param {string} path
 */
async function file({ request, clientId }, path) {
  return (copied.has(clientId) && (await stored(path))) || fetch(request);
}

worker.addEventListener("install", (event) => event.waitUntil(install()));
worker.addEventListener("activate", (event) => event.waitUntil(dropOlderCopies()));
worker.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (event.request.method !== "GET" || origin !== location.origin) return;
  if (event.request.mode === "navigate" && worker.COPY.pages.includes(pathname)) event.respondWith(page(event));
  else if (worker.COPY.files.includes(pathname)) event.respondWith(file(event, pathname));
});
