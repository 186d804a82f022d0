"""Filters for the list of visits and events. Times are in the set's time zone."""

from datetime import datetime

from django import template
from django.utils import timezone

from areas.presence import wording
from areas.presence.history import VISIT, Entry

register = template.Library()


@register.filter
def time_span(entry: Entry) -> str:
    """As "Mon 23 Mar, 08:00 to 09:15", with a second day if it ends on another."""
    start = timezone.localtime(entry.time)
    if entry.until is None:
        return _moment(start)
    end = timezone.localtime(entry.until)
    return f"{_moment(start)} to {f'{end:%H:%M}' if end.date() == start.date() else _moment(end)}"


@register.filter
def happened(entry: Entry) -> str:
    if entry.type != VISIT:
        return wording.happened(entry._asdict())
    hours, minutes = divmod(round((entry.seconds or 0) / 60), 60)
    parts = [f"{count:,} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count]
    return f"visit of {' '.join(parts) or 'under a minute'}"


def _moment(time: datetime) -> str:
    year = "" if time.year == timezone.localdate().year else f" {time.year}"
    return f"{time:%a} {time.day} {time:%b}{year}, {time:%H:%M}"
