"""Expected times are worked out by hand from each zone's rules."""

from datetime import UTC, datetime, time, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

from areas.expectations.schedules import DAYS, Schedule


def windows(start, by, since="00:00", days=DAYS, zone="Europe/Brussels", count=3):
    clocks = map(time.fromisoformat, (since, by))
    schedule = Schedule(days, *clocks, timedelta(minutes=5), ZoneInfo(zone))
    found = islice(schedule.after(datetime.fromisoformat(start).replace(tzinfo=UTC)), count)
    return [tuple(f"{moment:%d %H:%M}" for moment in window) for window in found]


def deadlines(*arguments, **options):
    return [deadline for _, deadline, _ in windows(*arguments, **options)]


def test_deadline_keeps_to_the_wall_clock_through_both_changes():
    assert deadlines("2026-03-28T00:00", "08:00") == ["28 07:00", "29 06:00", "30 06:00"]
    assert deadlines("2026-10-24T00:00", "08:00") == ["24 06:00", "25 07:00", "26 07:00"]


def test_skipped_time_is_due_as_the_clocks_jump():
    assert deadlines("2026-03-28T00:00", "02:30") == ["28 01:30", "29 01:00", "30 00:30"]


def test_repeated_time_is_due_once():
    assert deadlines("2026-10-24T00:00", "02:30") == ["24 00:30", "25 00:30", "26 01:30"]
    assert deadlines("2026-10-25T00:45", "02:30", count=1) == ["26 01:30"]


def test_window_opens_with_the_day_where_midnight_is_skipped():
    found = windows("2026-09-06T00:00", "08:00", zone="America/Santiago", count=1)
    assert found == [("06 04:00", "06 11:00", "06 11:05")]


@pytest.mark.parametrize(("since", "opens"), [("22:00", "04 21:00"), ("06:00", "04 05:00")])
def test_start_that_is_not_before_the_deadline_is_on_the_day_before(since, opens):
    found = windows("2026-01-05T00:00", "06:00", since, count=1)
    assert found == [(opens, "05 05:00", "05 05:05")]


def test_days_are_those_of_the_zone_and_not_of_utc():
    found = deadlines("2026-01-01T00:00", "08:00", days=["mon"], zone="Pacific/Auckland", count=2)
    assert found == ["04 19:00", "11 19:00"]
