"""One fix as a receiver or a tracker app states it. No message holds a value."""

import json
import math
import re
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from protocol.core.grid import check_position
from protocol.errors import ProtocolError
from protocol.formats.text import parse_number
from protocol.formats.times import parse_times

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LEAST_MILLISECONDS = 1e11
"""As seconds this is the year 5138, and as milliseconds 1973."""


class SourceFix(NamedTuple):
    lat: float
    lon: float
    accuracy: float | None = None
    """A radius in metres."""
    time: datetime | None = None
    """By the source's own clock."""


def source_fix(
    lat: object, lon: object, accuracy: object = None, time: object = None
) -> SourceFix | None:
    """From numbers or their text. None if the source has no fix.

    Sources say so with the position 0,0 or, on iOS, a negative accuracy. An accuracy of 0 is
    Android's way to give none.
    """
    north, east = number(lat, "latitude"), number(lon, "longitude")
    check_position(north, east)
    if abs(east) > 360:
        raise ProtocolError("The longitude is past 360; give it in degrees.")
    radius = 0 if accuracy in (None, "") else number(accuracy, "accuracy")
    if radius < 0 or north == east == 0:
        return None
    return SourceFix(north, east, radius or None, moment(time))


def number(value: object, what: str) -> float:
    if not math.isfinite(parsed := parse_number(str(value), what)):
        raise ProtocolError(f"The {what} is not a decimal number.")
    return parsed


def moment(value: object) -> datetime | None:
    """Unix seconds or milliseconds, or a written time, which is in UTC unless it says otherwise."""
    if value in (None, ""):
        return None
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{1,14}(\.[0-9]{1,20})?", text):
        count = float(text)
        return _EPOCH + timedelta(seconds=count if count < _LEAST_MILLISECONDS else count / 1000)
    # In a query string, the plus of a zone arrives as a space.
    text = re.sub(r"(T[0-9:.]+) (?=[0-9]{2}:?[0-9]{2}$)", r"\1+", text[:200])
    return parse_times([("The fix", text)]).values[0]


def parse_json(data: str | bytes) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        raise ProtocolError("The message is not valid JSON.") from None
