// Active hours as rows of weekdays and two times. It reads only the server's tidy spelling.

import { byId, element } from "../dom.js";

const DAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];
const NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const list = byId("spans");

function spansOf(text) {
  const days = new Map();
  for (const rule of text.split("; ").filter(Boolean)) {
    const [names, times] = rule.split(" ");
    const named = names.split(",").flatMap((range) => {
      const [first, last = first] = range.split("-").map((day) => DAYS.indexOf(day));
      return DAYS.slice(first, last + 1);
    });
    for (const span of times.split(",")) days.set(span, [...(days.get(span) ?? []), ...named]);
  }
  return [...days];
}

/** One rule to a day, because a second would replace the first. */
function textOf(rows) {
  const span = (row) => [...row.querySelectorAll("[type=time]")].map((time) => time.value).join("-");
  const spansOn = (day) => rows.filter((row) => row.querySelector(`[value=${day}]`).checked).map(span);
  return DAYS.filter((day) => spansOn(day).length).map((day) => `${day} ${spansOn(day).join(",")}`).join("; ");
}

function rowOf([span, days]) {
  const boxes = DAYS.map((value, at) => element("label", {},
    element("input", { type: "checkbox", value, checked: days.includes(value), ariaLabel: NAMES[at] }), value));
  const times = span.replace("24:00", "00:00").split("-").map((value, at) => element("label", { className: "grow" },
    at ? "Until " : "From ", element("input", { type: "time", value, required: true })));
  return element("div", { className: "span", role: "group", ariaLabel: "Span of active hours" },
    element("div", { className: "days" }, ...boxes),
    element("div", { className: "row" }, ...times, element("button", { type: "button" }, "Remove")));
}

function isReadable(row) {
  row.querySelector("input").setCustomValidity(row.querySelector(":checked") ? "" : "Tick a day, or remove these hours.");
  const inputs = [...row.querySelectorAll("input")];
  for (const input of inputs) input.setAttribute("aria-invalid", !input.validity.valid);
  return inputs.every((input) => input.validity.valid);
}

export function fillHours(text) {
  list.replaceChildren(...spansOf(text).map(rowOf));
}

export function watchHours(onChange) {
  const read = (source) => {
    const rows = [...list.children];
    if (rows.map(isReadable).every(Boolean)) onChange({ active_hours: textOf(rows) }, source);
  };
  list.addEventListener("input", (event) => {
    event.stopPropagation(); // the form would take it for a field of its own
    read(event.target);
  });
  list.addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    target.closest(".span").remove();
    byId("add-span").focus();
    read(target);
  });
  byId("add-span").addEventListener("click", () => {
    list.append(rowOf(["08:00-18:00", list.children.length ? DAYS.slice(5) : DAYS.slice(0, 5)]));
    list.lastChild.querySelector("input").focus();
    read(list.lastChild);
  });
}
