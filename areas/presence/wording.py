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


def sentence(event: Mapping[str, Any], zone: ZoneInfo, today: date) -> str:
    """Takes an event as JSON. The day is named unless it is `today`."""
    time = datetime.fromisoformat(event["time"]).astimezone(zone)
    day = "" if time.date() == today else f" on {time:%A} {time.day} {time:%B}"
    device, area, reason = event["device"], event["area"], event["reason"]
    pattern = _SENTENCES[event["type"], reason] if device else _NONE_CAME[reason]
    return pattern.format(
        device=device and device["name"],
        area=area and area["name"],
        at=f"at {time:%H:%M}{day}",
        by=f"by {time:%H:%M}{day}",
    )
