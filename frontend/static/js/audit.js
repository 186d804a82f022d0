// The privacy audit: its plots, and the progress of one that is running.

import { byId, number, setText } from "./dom.js";
import { repeat, request } from "./http.js";
import { plot } from "./plot.js";

const short = new Intl.NumberFormat("en", { notation: "compact" }).format;
const column = (rows, key) => rows.map((row) => row[key]);
const compared = (pairs) => [
  { name: "Measured", values: column(pairs, "measured"), as: "dots" },
  { name: "Predicted", values: column(pairs, "predicted"), as: "line" },
];

function sharing({ sharing: bins }) {
  const shares = (side) => {
    const total = column(bins, side).reduce((a, b) => a + b);
    return column(bins, side).map((cells) => cells / (total || 1));
  };
  const sides = Object.entries({ outside: "Outside all areas", inside: "Inside an area" });
  return {
    axis: "Cells that give the same answer",
    labels: bins.map((bin) => (bin.from === 1 ? "1" : `${short(bin.from)}+`)),
    series: sides.filter(([side]) => side in bins[0]).map(([side, name]) => ({ name, values: shares(side), as: "bars" })),
  };
}

const slots = ({ by_slots: rows, slots: chosen }) => ({
  axis: "Slots (m); dashed: this audit",
  labels: rows.map((row) => short(row.slots)),
  names: rows.map((row) => `m = ${number(row.slots)}`),
  chosen: column(rows, "slots").indexOf(chosen),
  series: [
    { name: "Singled out, outside", values: column(rows, "outside_unique"), as: "both" },
    { name: "Singled out, inside", values: column(rows, "inside_unique"), as: "both" },
    { name: "The published estimate", values: column(rows, "identifiable"), as: "line" },
  ],
});

const density = (found) => ({
  axis: "Labels in the answer",
  labels: found.density.map((_, count) => String(count)),
  series: compared(found.density),
});

const hashes = ({ by_hashes: whole, hashes: chosen }) => ({
  axis: "Hashes (k); dashed: this audit",
  labels: whole.false_positive.map((_, index) => String(index + 1)),
  chosen: chosen - 1,
  log: true,
  series: [{ name: "Whole filter", ...whole }, ...whole.areas].map((each) => ({ name: each.name, values: each.false_positive, as: "line" })),
});

function byArea(found, figure) {
  const areas = found.areas.filter((area) => area.cells);
  return {
    axis: "Areas, from lowest to highest priority",
    labels: areas.map((_, index) => String(index + 1)),
    names: column(areas, "name"),
    series: compared(column(areas, figure)),
  };
}

function show(node, found) {
  const describe = { sharing, slots, density, hashes }[node.dataset.plot] ?? byArea;
  const spec = { title: node.parentNode.querySelector("h2").textContent, ...describe(found, node.dataset.plot) };
  let drawnAt = 0;
  const draw = () => {
    if (node.clientWidth === drawnAt) return;
    drawnAt = node.clientWidth;
    node.replaceChildren(...plot(Math.max(drawnAt, 240), spec));
  };
  draw();
  addEventListener("resize", draw);
}

function follow(card) {
  const status = card.querySelector("[role=status]");
  let leaving = false;
  repeat(async (signal) => {
    if (leaving) return;
    const { audit } = await request(card.dataset.poll, { signal });
    leaving = !audit;
    if (leaving) return location.replace(card.dataset.page);
    card.querySelector("progress").value = audit.progress;
    setText(status, audit.state === "queued" ? "Waiting for a worker…" : "Trying every cell of the region…");
  }, 700);
}

if (byId("running")) follow(byId("running"));
if (byId("findings")) {
  const found = JSON.parse(byId("findings").textContent);
  for (const node of document.querySelectorAll("[data-plot]")) show(node, found);
}
