// What any page gets by marking its elements: local times, confirmations, copying, refreshing.

import { byId } from "./dom.js";
import { csrfCookie, fetchText, RequestError, repeat } from "./http.js";
import { localise } from "./times.js";

async function copy(button) {
  const input = byId(button.dataset.copy);
  input.select();
  // The clipboard exists on secure pages only; elsewhere the text stays selected.
  const copied = await navigator.clipboard?.writeText(input.value).then(() => true, () => false);
  button.textContent = copied ? "Copied" : "Press Ctrl-C";
}

let cookie = csrfCookie();

function renewTokens(twin) {
  const token = twin.querySelector("[name=csrfmiddlewaretoken]");
  if (!token) return;
  for (const input of document.getElementsByName(token.name)) input.value = token.value;
  cookie = csrfCookie();
}

/** Replaces a region with its twin from a fresh copy of the page, unless the reader is in it. */
function keepFresh(region) {
  let previous = region.innerHTML;
  let first = true;
  repeat(async (signal) => {
    if (first) return (first = false);
    const page = await fetchText(location.href, { signal });
    const twin = new DOMParser().parseFromString(page, "text/html");
    const fresh = twin.getElementById(region.id);
    if (cookie !== csrfCookie()) renewTokens(twin);
    if (!fresh) throw new RequestError("Something here has been changed or removed.");
    if (fresh.innerHTML === previous || region.contains(document.activeElement)) return;
    if (region.querySelector("input:checked")) return; // a choice that is being made
    previous = fresh.innerHTML;
    localise(fresh);
    const scrolled = [...region.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
    region.replaceChildren(...fresh.childNodes);
    region.querySelectorAll(".scroll").forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
  }, Number(region.dataset.refresh));
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-confirm], [data-copy]");
  if (button?.dataset.copy) copy(button);
  else if (button && !confirm(button.dataset.confirm)) event.preventDefault();
});
for (const input of document.querySelectorAll("[data-from-fragment]")) {
  input.value = location.hash.slice(1) || input.value;
}
document.querySelectorAll("[data-refresh]").forEach(keepFresh);
localise(document);
const tab = document.querySelector(".subtabs [aria-current]");
if (tab) tab.parentNode.scrollLeft = tab.offsetLeft - innerWidth / 3;
