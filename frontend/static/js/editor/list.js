// The searchable list of areas, with each one's ground and warning.

import { byId, counted, element, number, setText, swatch } from "../dom.js";

const PAGE = 200;
const BADGES = { never: ["error", "Can never be entered"], small: ["warning", "Reveals a position"], sliver: ["warning", "Has a sliver"] };
const byName = new Intl.Collator(undefined, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export class AreaList {
  #state = { areas: [], tallies: {}, openId: null, length: PAGE };

  constructor(onPick) {
    this.onPick = onPick;
    for (const id of ["search", "warned"]) byId(id).addEventListener("input", () => this.update({ length: PAGE }));
    byId("more").addEventListener("click", () => this.update({ length: this.#state.length + PAGE }));
  }

  update(changes) {
    const { areas, length } = Object.assign(this.#state, changes);
    const found = this.#matching();
    const focused = document.activeElement.closest("#areas button")?.value;
    byId("no-areas").hidden = areas.length > 0;
    byId("listing").hidden = areas.length === 0;
    byId("more").hidden = found.length <= length;
    const share = found.length < areas.length ? `${number(found.length)} of ` : "";
    setText(byId("count"), share + counted(areas.length, "area"));
    byId("areas").replaceChildren(...found.slice(0, length).map((area) => this.#row(area)));
    if (focused) this.focus(focused);
  }

  focus(id) {
    byId("areas").querySelector(`button[value="${id}"]`)?.focus({ preventScroll: true });
  }

  #matching() {
    const { areas, tallies } = this.#state;
    const wanted = folded(byId("search").value.trim());
    return areas
      .filter(({ id, name }) => folded(name).includes(wanted) && (!byId("warned").checked || tallies[id]?.warning))
      .sort((one, other) => byName.compare(one.name, other.name));
  }

  #row(area) {
    const button = element("button", { className: "link grow", value: area.id, onclick: () => this.onPick(area) }, area.name);
    button.setAttribute("aria-current", area.id === this.#state.openId);
    const row = element("li", {}, swatch(area.colour), button);
    const { ground, warning } = this.#state.tallies[area.id] ?? {};
    if (warning) row.append(element("span", { className: `badge ${BADGES[warning][0]}` }, BADGES[warning][1]));
    if (ground) row.append(element("span", { className: "muted" }, ground));
    if (area.closed) row.append(element("small", { className: "closure" }, area.closed));
    return row;
  }
}
