// Colours for counts, and their legend.

import { roundUp } from "./chart.js";
import { element, number, swatch } from "./dom.js";

const NONE = "#ffffff";
const RAMP = ["#fde68a", "#fbbf24", "#f97316", "#dc2626", "#7f1d1d"];

/** Round upper bounds, which stay put while counts creep up. */
export function scaleFor(most) {
  const top = Math.max(roundUp(most), RAMP.length);
  const bounds = RAMP.map((_, index) => (top * (index + 1)) / RAMP.length);
  return {
    top,
    colourOf: (count) => (count ? RAMP[bounds.findIndex((bound) => count <= bound)] : NONE),
    legend: () => [row(NONE, 0, 0), ...bounds.map((to, i) => row(RAMP[i], (bounds[i - 1] ?? 0) + 1, to))],
  };
}

function row(colour, from, to) {
  return element("div", {}, swatch(colour), from === to ? number(to) : `${number(from)}–${number(to)}`);
}
