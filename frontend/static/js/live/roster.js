// The rows beside the map: who is inside which area, who is not, and the areas that a search finds.

import { counted, element, number, swatch } from "../dom.js";

/** @import { Counts, Device, Links, Named, Now } from "./types.js" */
/** @import { Row } from "./rows.js" */

const MOST_AREAS = 20;
/** @type {Record<string, { title: string, about: string, none: string, query: string }>} */
const STANDINGS = {
  elsewhere: {
    title: "Elsewhere",
    about: "These report from outside every open area. Only they know where.",
    none: "No one is reporting from outside the areas.",
    query: "",
  },
  silent: {
    title: "Silent",
    about: "These have stopped reporting, so they could be anywhere.",
    none: "No device is silent.",
    query: "?state=silent",
  },
  waiting: {
    title: "Not started",
    about: "These have yet to send their first report.",
    none: "No device is waiting to start.",
    query: "",
  },
};

/** @param {Now} now @param {number | null} chosen @param {Links} links @returns {Row[]} */
export function standingRows({ inside, outside, occupied, totals }, chosen, links) {
  if (inside) {
    const rows = inside.length ? insideRows(inside, chosen ? 1 : occupied, chosen, links) : [];
    if (chosen && links.closed[chosen]) {
      return [note("closed", `This area is ${links.closed[chosen]}. A device there counts as elsewhere.`), ...rows];
    }
    if (!rows.length) rows.push(note("none", `No one is inside ${chosen ? "this" : "an open"} area now.`));
    return chosen ? rows : [...rows, ...closedRows(inside, links)];
  }
  return Object.entries(outside).flatMap(([name, devices]) => [
    note("about", devices.length ? STANDINGS[name].about : STANDINGS[name].none),
    ...outsideRows(name, devices, totals[name], links),
  ]);
}

/** @param {Now} now @param {Counts} counts @param {string} search @param {Links} links @returns {Row[]} */
export function foundRows({ inside, outside, occupied, totals }, counts, search, links) {
  const words = plain(search).split(/\s+/);
  const areas = [...links.areas.values()].filter(({ name }) => words.every((word) => plain(name).includes(word)));
  /** @type {[string, Row[]][]} */
  const sections = [["Inside", insideRows(inside ?? [], occupied, null, links)]];
  for (const [name, devices] of Object.entries(outside)) {
    sections.push([STANDINGS[name].title, outsideRows(name, devices, totals[name], links)]);
  }
  sections.unshift(["Areas", areaRows(areas, counts, links)]);
  const rows = sections.flatMap(([title, found]) => (found.length ? [heading(title), ...found] : []));
  return rows.length ? rows : [note("none", "No device or area has such a name.")];
}

/**
 * The busiest of these areas, each with its count. With a `unit`, the others' counts are added up.
 * @param {Named[]} areas @param {Counts} counts @param {Links} links
 */
export function areaRows(areas, counts, links, unit = "") {
  const sorted = areas.toSorted((a, b) => (counts[b.id] ?? 0) - (counts[a.id] ?? 0) || a.name.localeCompare(b.name));
  const rows = sorted.slice(0, MOST_AREAS).map((area) => areaRow("found", area, counts[area.id] ?? 0, links));
  const rest = areas.length - rows.length;
  const sum = sorted.slice(MOST_AREAS).reduce((total, { id }) => total + (counts[id] ?? 0), 0);
  const more = `And ${counted(rest, "more area")}${unit && `, with ${counted(sum, unit)}`}.`;
  return rest ? [...rows, note("more found", more)] : rows;
}

/** @param {NonNullable<Now["inside"]>} groups @param {number} occupied @param {number | null} chosen @param {Links} links */
function insideRows(groups, occupied, chosen, links) {
  const rows = groups.flatMap(({ area: id, count, devices }) => {
    const area = links.areas.get(id);
    if (!area) return [];
    const head = chosen ? note("count", `${counted(count, "device")} inside`) : areaRow("area", area, count, links);
    const rest = `And ${number(count - devices.length)} more.`;
    const more = count > devices.length ? [note(`more ${id}`, chosen ? `${rest} Search to find one.` : rest)] : [];
    return [head, ...devices.map((device) => deviceRow(String(id), device, links)), ...more];
  });
  const rest = occupied - groups.length;
  return rest > 0 ? [...rows, note("more", `And ${counted(rest, "more area")}. Search, or use the map.`)] : rows;
}

/** @param {NonNullable<Now["inside"]>} listed @param {Links} links @returns {Row[]} */
function closedRows(listed, links) {
  const areas = [...links.areas.values()].filter(
    ({ id }) => links.closed[id] && !listed.some(({ area }) => area === id),
  );
  return areas.length ? [heading("Closed now"), ...areaRows(areas, {}, links)] : [];
}

/** @param {string} name @param {Device[]} devices @param {number} total @param {Links} links */
function outsideRows(name, devices, total, links) {
  const rows = devices.map((device) => deviceRow(name, device, links));
  if (total <= devices.length) return rows;
  const link = element("a", { href: links.devices + STANDINGS[name].query }, "open the list of devices");
  return [...rows, note(`more ${name}`, `And ${number(total - devices.length)} more. Search, or `, link, ".")];
}

/** @param {string} list @param {Named} area @param {number} count @param {Links} links @returns {Row} */
function areaRow(list, { id, name, colour }, count, links) {
  const isDeleted = !links.areas.has(id);
  const closed = links.closed[id];
  const make = () => {
    const label = element("span", { className: "grow" }, isDeleted ? `${name} (deleted)` : name);
    const parts = [swatch(colour), label];
    if (closed) parts.push(" ", element("small", {}, closed));
    if (count || !closed) parts.push(" ", element("b", {}, number(count)));
    const onclick = () => (isDeleted ? location.assign(`${links.history}?area=${id}`) : links.choose(id));
    return element("li", { className: "area" }, element("button", { onclick }, ...parts));
  };
  return { key: `${list} ${id}`, data: [name, colour, count, isDeleted, closed], make };
}

/** @param {string} list @param {Device} device @param {Links} links @returns {Row} */
function deviceRow(list, device, links) {
  const make = () => {
    const badge = element("span", { className: `badge ${device.mark === "late" ? "warning" : "error"}` }, device.mark);
    const name = element("span", { className: "grow" }, device.name, " ", device.mark && badge);
    const link = element("a", { href: `${links.devices}/${device.id}` }, name, " ", element("small", {}, device.note));
    return element("li", { className: "device" }, link);
  };
  return { key: `device ${list} ${device.id}`, data: device, make };
}

/** @param {string} key @param {string} text @param {...(string | Node)} rest @returns {Row} */
const note = (key, text, ...rest) => ({
  key,
  data: text,
  make: () => element("li", { className: "note" }, text, ...rest),
});

/** @param {string} title @returns {Row} */
const heading = (title) => ({ key: title, make: () => element("li", {}, element("h2", {}, title)) });

/** @param {string} text */
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
