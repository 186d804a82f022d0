// A table that is too wide for a phone becomes a list, with each column's title before its value.
// Grids, whose cells mean nothing without their row and column, scroll instead.

const LISTS = "main table:not(.hours, .matrix, #reading table)";
/** @type {WeakMap<Element, string>} The room for which each table was last fitted. */
const fitted = new WeakMap();

/** @param {HTMLTableElement} table */
function fit(table) {
  const room = `${innerWidth} ${table.offsetParent !== null}`;
  if (fitted.get(table) === room) return;
  fitted.set(table, room);
  const top = scrollY;
  table.classList.remove("too-wide");
  const box = table.parentElement;
  if (box && box.scrollWidth > box.clientWidth + 1) {
    label(table);
    table.classList.add("too-wide");
  }
  if (scrollY !== top) scrollTo(scrollX, top); // the page was shorter for a moment
}

/** @param {HTMLTableElement} table */
function label(table) {
  const titles = [...(table.tHead?.rows[0]?.cells ?? [])].map((cell) =>
    cell.querySelector(".unseen") ? "" : cell.textContent?.trim(),
  );
  const first = titles.findIndex(Boolean);
  for (const cell of table.querySelectorAll("td")) {
    const [title, text] = [titles[cell.cellIndex], cell.textContent?.trim() ?? ""];
    const namesItsRow = cell.cellIndex === first && !/^[\d,]+$/.test(text);
    const isButton = text === cell.querySelector("button")?.textContent;
    if (title && !namesItsRow && !isButton && cell.colSpan === 1) cell.dataset.label ??= title;
  }
}

function fitAll() {
  for (const table of document.querySelectorAll(LISTS)) if (table instanceof HTMLTableElement) fit(table);
}

new MutationObserver(fitAll).observe(document.body, { childList: true, subtree: true });
document.addEventListener("toggle", fitAll, true);
addEventListener("resize", fitAll);
fitAll();
