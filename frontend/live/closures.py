"""Which of a set's areas are closed now, and when they open."""

from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

from django.utils import timezone

from areas.catalog.models import AreaSet, schedules_of
from areas.catalog.schedules import Schedule
from frontend.live.local_times import clock


def closed_areas(area_set: AreaSet, at: datetime | None = None) -> dict[int, str]:
    """By id, as "closed until 08:00". A chain's stores share a few schedules, each read once."""
    schedules, now = schedules_of(area_set), at or timezone.now()
    words = {each: _words(each, now) for each in set(schedules.values()) if not each.is_open(now)}
    return {pk: words[each] for pk, each in schedules.items() if each in words}


def by_words(closed: dict[int, str]) -> dict[str, list[int]]:
    """The same, short enough for every poll."""
    grouped = defaultdict(list)
    for pk, words in closed.items():
        grouped[words].append(pk)
    return grouped


def _words(schedule: Schedule, now: datetime) -> str:
    if opens := schedule.opens_after(now):
        return f"closed until {clock(opens, ZoneInfo(schedule.time_zone))}"
    return "closed, as its dates are over"
