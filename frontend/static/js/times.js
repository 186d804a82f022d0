// Times come in their set's zone, whose name stays only where the reader's clock differs.
// Outside a set they come in UTC, and are put in the reader's zone.

const two = (/** @type {number} */ value) => String(value).padStart(2, "0");

/** @param {ParentNode} root */
export function localise(root) {
  if (!("setZone" in document.body.dataset)) {
    for (const time of root.querySelectorAll("time")) time.textContent = clock(new Date(time.dateTime));
  }
  for (const zone of root.querySelectorAll("[data-offset]")) {
    const moment = new Date(zone.closest("time")?.dateTime ?? Date.now());
    if (zone.getAttribute("data-offset") === offset(moment)) zone.remove();
  }
}

/** The reader's, as "+0530". @param {Date} date */
function offset(date) {
  const east = -date.getTimezoneOffset();
  return `${east < 0 ? "-" : "+"}${two(Math.floor(Math.abs(east) / 60))}${two(Math.abs(east) % 60)}`;
}

/** As frontend/live/clock.py writes it. @param {Date} date */
function clock(date) {
  const [now, time] = [new Date(), `${two(date.getHours())}:${two(date.getMinutes())}`];
  if (date.toDateString() === now.toDateString()) return time;
  const year = date.getFullYear() === now.getFullYear() ? "" : ` ${date.getFullYear()}`;
  return `${date.getDate()} ${date.toLocaleString("en-US", { month: "short" })}${year}, ${time}`;
}
