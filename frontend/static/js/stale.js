// The banner of a page that can no longer refresh itself. It goes when the page recovers.

/** @typedef {{ message: string, details: { code?: string } }} Trouble */

/** @type {Map<unknown, Trouble>} */
const troubles = new Map();
const banner = Object.assign(document.createElement("p"), { id: "stale", className: "banner error", role: "alert" });
let freshAt = new Date();

/**
 * @param {unknown} part One of the things that refresh on this page.
 * @param {Trouble | null} trouble Null when that part is up to date.
 */
export function showStale(part, trouble) {
  if (trouble) troubles.set(part, trouble);
  else troubles.delete(part);
  const [first] = troubles.values();
  if (!first) {
    freshAt = new Date();
    banner.remove();
    return;
  }
  const { code } = first.details;
  const cause = code === "logged_out" ? "You are logged out." : first.message;
  const text = `${cause} This page is not up to date${age()}. `;
  if (banner.isConnected && banner.firstChild?.textContent === text) return;
  const textContent = code === "logged_out" ? "Log in again" : "Reload it";
  const link = Object.assign(document.createElement("a"), { href: location.pathname + location.search, textContent });
  banner.replaceChildren(text, code === "unavailable" ? "It will catch up by itself." : link);
  document.getElementById("main")?.before(banner);
}

/** An age, since the page's times may be in another zone than the reader's. */
function age() {
  const minutes = Math.floor((Date.now() - freshAt.getTime()) / 60_000);
  if (minutes < 2) return "";
  return `: it is ${minutes < 120 ? `${minutes} minutes` : `${Math.floor(minutes / 60)} hours`} old`;
}
