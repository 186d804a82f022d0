// The open area's form. A field that cannot be read changes nothing, and blocks saving.

import { byId, element, setText } from "../dom.js";
import { parsePosition } from "./coordinates.js";
import { formatPosition, outlinesOf, parseCorners, point, withOutline } from "./geometry.js";
import { fillHours, watchHours } from "./hours.js";

const WARNINGS = {
  never: ["error", "can never be entered: areas of higher priority take all its ground. Raise its priority, or move or enlarge it."],
  small: ["warning", "is so small that knowing a device is in it reveals its position. Enlarge it, unless devices' owners expect that."],
};
const form = byId("form");
const fields = form.elements;
const notice = (kind, text) => element("p", { className: `notice ${kind}` }, text);
const amount = (side) => `as much ground as a square of ${side}\u00a0m`;

function remarksOn({ ring, warning, side, sliver }) {
  const subject = ring ? `Ring ${ring}` : "This area";
  if (warning in WARNINGS) return [notice(WARNINGS[warning][0], `${subject} ${WARNINGS[warning][1]}`)];
  const plain = (text) => element("p", { className: "helptext" }, text);
  const remarks = side ? [plain(`${subject} has ${amount(side)}. That is how closely you can place a device in it.`)] : [];
  if (!sliver) return remarks;
  const where = sliver.shared_with ? `shares ${sliver.ground} with ${sliver.shared_with}` : `has ${sliver.ground} outside the other areas`;
  const text = `${subject} ${where}.`;
  if (!warning) return [...remarks, plain(`${text} You can tell when a device is in that part.`)];
  return [...remarks, notice("warning", `${text} You can tell when a device is in that sliver, which reveals its position. Move an edge, unless devices' owners expect that.`)];
}

export class AreaForm {
  constructor(currentDraft, onChange) {
    this.currentDraft = currentDraft;
    fields.outline.addEventListener("change", () => this.#fillCorners(currentDraft().geometry));
    form.addEventListener("input", ({ target }) => {
      if (target === fields.outline) return;
      target.setCustomValidity("");
      try {
        if (target.validity.valid) onChange(this.#read(target), target);
      } catch (error) {
        target.setCustomValidity(error.message);
      }
      target.setAttribute("aria-invalid", !target.validity.valid);
    });
    form.addEventListener("change", ({ target }) => target.validity.customError && this.refuse(target.validationMessage));
    fields.centre.addEventListener("change", ({ target }) => {
      if (target.validity.valid) target.value = formatPosition(currentDraft().geometry.coordinates); // how it was read
    });
    fields.corners.addEventListener("invalid", () => (byId("cornered").open = true));
    byId("schedule").addEventListener("invalid", () => (byId("schedule").open = true), true);
    watchHours(onChange);
  }

  get hasUnreadText() {
    return form.querySelector("[aria-invalid=true]") !== null;
  }

  fill(draft) {
    for (const field of fields) {
      field.setCustomValidity("");
      field.removeAttribute("aria-invalid");
    }
    for (const name of ["name", "colour", "priority", "radius", "rings", "starts_on", "ends_on"]) fields[name].value = draft[name] ?? "";
    fields.public.checked = Boolean(draft.public);
    fillHours(draft.active_hours ?? "");
    if (draft.active_hours || draft.starts_on || draft.ends_on) byId("schedule").open = true;
    byId("round").hidden = byId("round").disabled = !draft.radius;
    byId("cornered").hidden = Boolean(draft.radius);
    if (draft.radius) fields.centre.value = formatPosition(draft.geometry.coordinates);
    else this.#fillOutlines(draft.geometry);
  }

  /** `choices` maps a button's text to what it does. No message hides the last one. */
  refuse(message = "", choices = {}) {
    const buttons = Object.entries(choices).map(([text, onclick]) => element("button", { type: "button", onclick }, text));
    byId("refusal").hidden = !message;
    byId("refusal").replaceChildren(message, buttons.length ? element("div", { className: "row" }, ...buttons) : "");
  }

  /** `others` are the set's other areas. Rings go by the name of their point. */
  warnOfName(others) {
    const plain = (name) => name.replace(/, ring \d+$/, "").trim().toLowerCase();
    const name = plain(fields.name.value);
    const namesake = others.find((area) => plain(area.name) === name);
    byId("namesake").hidden = !namesake;
    setText(byId("namesake"), namesake ? `Another area is already called “${namesake.name}”. Events and timesheets will not tell the two apart.` : "");
  }

  showVerdict({ problem, ground, parts = [] }, starvedNames = []) {
    const total = parts.reduce((sum, part) => sum + part.cells, 0);
    const lines = problem ? [notice("error", problem)] : [];
    if (total) lines.push(element("p", {}, "Covers ", element("strong", {}, ground), ", shaded on the map."));
    const warned = parts.filter((part) => part.warning);
    lines.push(...(warned.length ? warned.slice(0, 3) : parts.slice(0, 1)).flatMap(remarksOn));
    if (starvedNames.length) {
      const more = starvedNames.length > 3 ? ` and ${starvedNames.length - 3} more` : "";
      lines.push(notice("warning", `After this change, “${starvedNames.slice(0, 3).join("”, “")}”${more} can never be entered.`));
    }
    byId("verdict").replaceChildren(...lines);
  }

  #read({ name, value, type, checked }) {
    const { geometry } = this.currentDraft();
    if (name === "centre") return { geometry: point(parsePosition(value)) };
    if (name === "corners") return { geometry: withOutline(geometry, this.#outline(geometry), parseCorners(value)) };
    if (type === "number") return { [name]: value === "" ? null : Number(value) };
    if (type === "checkbox") return { [name]: checked };
    if (type === "date") return { [name]: value || null };
    return { [name]: value };
  }

  #outline(geometry) {
    return outlinesOf(geometry)[fields.outline.selectedIndex];
  }

  #fillOutlines(geometry) {
    const names = outlinesOf(geometry).map(({ part, hole }) => `Part ${part + 1}${hole ? `, hole ${hole}` : ""}`);
    const chosen = fields.outline.value;
    fields.outline.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
    byId("outlines").hidden = names.length === 1;
    this.#fillCorners(geometry);
  }

  #fillCorners(geometry) {
    fields.corners.setCustomValidity("");
    fields.corners.removeAttribute("aria-invalid");
    fields.corners.value = this.#outline(geometry).corners.map(formatPosition).join("\n");
  }
}
