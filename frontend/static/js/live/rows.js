// Lists that change under the reader without taking the keyboard's focus away.

/** @typedef {{ key: string, data?: unknown, make: () => HTMLElement }} Row */

/** Rows whose key and data are as before are left alone. @param {HTMLElement} list @param {Row[]} rows */
export function showRows(list, rows) {
  const focused = list.contains(document.activeElement) ? document.activeElement?.closest("li") : null;
  const stampOf = (/** @type {Row} */ { key, data }) => JSON.stringify([key, data]);
  const wanted = new Set(rows.map(stampOf));
  const kept = new Map();
  for (const node of /** @type {HTMLElement[]} */ ([...list.children])) {
    if (wanted.has(node.dataset.stamp ?? "")) kept.set(node.dataset.stamp, node);
    else node.remove();
  }
  rows.forEach((row, index) => {
    const node = kept.get(stampOf(row)) ?? made(row, stampOf(row));
    if (list.children[index] !== node) list.insertBefore(node, list.children[index] ?? null);
    if (row.key === focused?.dataset.key && !node.contains(document.activeElement)) {
      node.querySelector("a, button")?.focus({ preventScroll: true });
    }
  });
}

/** @param {Row} row @param {string} stamp */
function made({ key, make }, stamp) {
  const node = make();
  Object.assign(node.dataset, { key, stamp });
  return node;
}
