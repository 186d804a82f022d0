// Shades for numbers of hits, and the map's legend. The colours themselves are in live.css.

import { roundUp } from "../chart.js";
import { element, number } from "../dom.js";

const SHADES = 5;

/** The width of each shade's range. It is round, so that it stays put while counts creep up. @param {number} most */
export const stepFor = (most) => Math.max(roundUp(most) ?? 0, SHADES) / SHADES;

/** From 0, for none, to the darkest. @param {number} count @param {number} step */
export const shadeOf = (count, step) => Math.min(Math.ceil(count / step), SHADES);

/** One row for each shade, from 0 on. @param {number} step @returns {HTMLElement[]} */
export function hitsLegend(step) {
  return Array.from({ length: SHADES + 1 }, (_, shade) => {
    const [from, to] = [Math.max((shade - 1) * step + 1, 0), shade * step];
    return row(`shade-${shade}`, from === to ? number(to) : `${number(from)}–${number(to)}`);
  });
}

/** @param {boolean} hasClosed @returns {HTMLElement[]} */
export const nowLegend = (hasClosed) => [
  row("", "Area, with devices inside"),
  row("vacant", "Empty area"),
  ...(hasClosed ? [row("vacant closed", "Closed area")] : []),
  row("several", "Several areas"),
];

/** @param {string} classes @param {string} text */
const row = (classes, text) => element("div", {}, element("span", { className: `swatch key ${classes}` }), text);
