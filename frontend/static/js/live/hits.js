// Hits over time: the total and the chart.

import { barChart } from "../chart.js";
import { counted, number, setText } from "../dom.js";
import { part } from "./parts.js";

let charted = "";

/** @param {import("./types.js").Counts} counts @param {[string, number][]} series @param {number | null} chosen */
export function showHits(counts, series, chosen) {
  const all = Object.values(counts);
  const sum = all.reduce((a, b) => a + b, 0);
  const total = chosen ? (counts[chosen] ?? 0) : sum;
  const note = chosen ? `, ${Math.round((100 * total) / (sum || 1))}% of all` : ` in ${counted(all.length, "area")}`;
  setText(part("total"), number(total));
  setText(part("total-note"), `hit${total === 1 ? "" : "s"}${note}`);
  if (charted === JSON.stringify(series)) return;
  charted = JSON.stringify(series);
  const bars = series.map(([label, value]) => ({ label, value }));
  part("chart").replaceChildren(barChart(bars, { title: "Hits over time" }));
}
