"""The envelope in which devices upload, to the provider and to a relay alike.

A body is one item, or a list of them under a name. Either may state the device's clock.
"""

from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from areas.common.errors import Refusal

_PLAUSIBLE_YEARS = range(2000, 3000)


class Batch(NamedTuple):
    items: list[object]
    sent_at: datetime | None = None
    """The device's clock at the moment of the upload."""
    more: bool = False
    """Whether further items are on their way."""


def batch_in(body: object, name: str, most: int) -> Batch:
    fields = body if isinstance(body, dict) else {}
    items = fields.get(name, [body])
    if not isinstance(items, list) or not items:
        raise Refusal(f"'{name}' must be a list of one item or more.", "bad_report")
    if len(items) > most:
        raise Refusal(f"A batch holds {most} {name} at most.", "too_large", 413)
    if not isinstance(more := fields.get("more"), bool | None):
        raise Refusal("'more' must be true or false.", "bad_report")
    return Batch(items, clock_in(fields), bool(more))


def clock_in(fields: object) -> datetime | None:
    """A clock that was never set counts as unstated, so that its device's queue gets through."""
    if not isinstance(fields, dict) or (text := fields.get("sent_at")) is None:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if (sent_at := datetime.fromisoformat(text)).tzinfo:
            return sent_at.astimezone(UTC) if sent_at.year in _PLAUSIBLE_YEARS else None
    raise Refusal("'sent_at' must be a time with its zone, as 2026-05-04T12:00:00Z.", "bad_report")
