"""An event as a plain sentence, for feeds and notices. Names go in as they are: escape the rest."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

_SENTENCES = {
    ("enter", ""): "{device} arrived at {area} {at}.",
    ("dwell", ""): "{device} was still at {area} {at}.",
    ("exit", "left"): "{device} left {area} {at}.",
    ("exit", "timeout"): "{device} was last seen at {area} {at}, and then fell silent.",
    ("exit", "deleted"): "{device} was at {area} when that area was deleted {at}.",
    ("missed", "elsewhere"): "{device} had not reached {area} {by}. It was somewhere else.",
    ("missed", "silent"): "{device} was not seen at {area} {by}. It was silent.",
    ("silent", ""): "{device} has gone silent. Its last report came {at}.",
    ("back", ""): "{device} began to report again {at}.",
}
_NONE_CAME = {
    "elsewhere": "None of the expected devices had reached {area} {by}.",
    "silent": "None of the expected devices was seen at {area} {by}. They were all silent.",
}
_CROWDS = {
    ("enter", ""): "{device} arrived at {area} {at}",
    ("dwell", ""): "{device} stayed at {area} {at}",
    ("exit", "left"): "{device} left {area} {at}",
    ("exit", "timeout"): "{device} fell silent at {area}, last seen {at}",
    ("exit", "deleted"): "{device} had not left {area} when it was deleted {at}",
    ("missed", "elsewhere"): "{device} had not reached {area} {by}",
    ("missed", "silent"): "{device} stayed silent, and did not show up at {area} {by}",
    ("silent", ""): "{device} went silent, last heard {at}",
    ("back", ""): "{device} began to report again {at}",
}
_UNDONE = {
    "enter": "{device} did not arrive at {area} {at}",
    "dwell": "{device} had not stayed long at {area} {at}",
    "exit": "{device} did not leave {area} {at}",
    "missed": "{device} did reach {area} {by}",
    "silent": "{device} did not go silent {at}",
    "back": "{device} did not come back from a silence {at}",
}
Event = Mapping[str, Any]


def sentence(event: Event, zone: ZoneInfo, today: date) -> str:
    """Takes an event as JSON. The day is named unless it is `today`."""
    reason = event["reason"]
    pattern = _SENTENCES[event["type"], reason] if event["device"] else _NONE_CAME[reason]
    return pattern.format(**_parts(event, event, zone, today))


def correction(event: Event, zone: ZoneInfo, today: date) -> str:
    """For an event that was told, and then retracted."""
    undone = _UNDONE[event["type"]].format(**_parts(event, event, zone, today))
    return f"Correction: {undone}, as a late report shows."


def crowd(first: Event, last: Event, count: int, undone: bool, zone: ZoneInfo, today: date) -> str:
    """Like events of `count` devices, with no full stop, so that their names can follow."""
    pattern = (
        f"Correction: {_UNDONE[first['type']]}"
        if undone
        else _CROWDS[first["type"], first["reason"]]
    )
    devices = f"{count:,} {'device' if count == 1 else 'devices'}"
    return pattern.format(**_parts(first, last, zone, today) | {"device": devices})


def flapping(first: Event, last: Event, count: int, zone: ZoneInfo, today: date) -> str:
    """Many events of one device in one area, or its many silences, and how they ended."""
    what = "came and went at {area}" if first["area"] else "reported on and off"
    start = f"{{device}} {what} {{at}}".format(**_parts(first, last, zone, today))
    return f"{start} ({count:,} events). In the end, {sentence(last, zone, today)}"


def day(when: date) -> str:
    return f"{when:%A} {when.day} {when:%B}"


def _parts(first: Event, last: Event, zone: ZoneInfo, today: date) -> dict[str, str]:
    start, end = (_clock(event, zone, today) for event in (first, last))
    return {
        "device": first["device"]["name"] if first["device"] else "one of the expected devices",
        "area": first["area"]["name"] if first["area"] else "",
        "at": f"at {start}" if start == end else f"between {start} and {end}",
        "by": f"by {start}",
    }


def _clock(event: Event, zone: ZoneInfo, today: date) -> str:
    time = datetime.fromisoformat(event["time"]).astimezone(zone)
    return f"{time:%H:%M}" + ("" if time.date() == today else f" on {day(time)}")
