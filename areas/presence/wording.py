"""An event as a plain sentence, for feeds and notices. Names go in as they are: escape the rest."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from areas.presence.event_types import TYPES, End, Wording

Event = Mapping[str, Any]
TOO_EARLY = "Correction: the server's clock was ahead, so disregard this."
"""Goes before an event that was retracted while its time was still to come."""


def wording_of(event: Event) -> Wording:
    return TYPES[event["type"]].by_reason[event["reason"]]


def happened(event: Event) -> str:
    """For a list, which shows the device, the area, the time and the badge beside it."""
    return wording_of(event).happened or TYPES[event["type"]].happened


def sentence(event: Event, zone: ZoneInfo, today: date) -> str:
    """Takes an event as JSON. The day is named unless it is `today`."""
    pattern = wording_of(event).sentence if event["device"] else wording_of(event).nobody
    return pattern.format(**_parts(event, event, zone, today))


def correction(event: Event, zone: ZoneInfo, today: date) -> str:
    """For an event that was told, and then retracted."""
    undone = _undone(event).format(**_parts(event, event, zone, today))
    return f"Correction: {undone}, as a late report shows."


def crowd(first: Event, last: Event, count: int, undone: bool, zone: ZoneInfo, today: date) -> str:
    """Like events of `count` devices, with no full stop, so that their names can follow."""
    pattern = f"Correction: {_undone(first)}" if undone else wording_of(first).crowd
    devices = f"{count:,} {'device' if count == 1 else 'devices'}"
    return pattern.format(**_parts(first, last, zone, today) | {"device": devices})


def flapping(run: Sequence[Event], zone: ZoneInfo, today: date) -> str:
    """Many events of one device in one area, or its many silences, and how they ended."""
    first, last, count = run[0], run[-1], len(run)
    has_left = any(event["reason"] == End.LEFT for event in run)
    what = "came and went at {area}" if has_left else "was seen on and off at {area}"
    what = what if first["area"] else "reported on and off"
    start = f"{{device}} {what} {{at}}".format(**_parts(first, last, zone, today))
    return f"{start} ({count:,} events). In the end, {sentence(last, zone, today)}"


def day(when: date) -> str:
    return f"{when:%A} {when.day} {when:%B}"


def _undone(event: Event) -> str:
    return wording_of(event).undone or TYPES[event["type"]].undone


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
