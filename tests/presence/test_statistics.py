import random
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from areas.presence.periods import Period
from areas.presence.statistics import Figures, Statistics


def add_visit(device, area, entered, seconds, end="left"):
    seen = entered + timedelta(seconds=seconds)
    return device.visits.create(
        area_set=device.area_set, area=area, entered_at=entered, confirmed_at=entered,
        last_seen_at=seen, exited_at=seen if end else None, end=end, seconds=seconds,
        received_at=seen,
    )  # fmt: skip


@pytest.mark.parametrize(("day", "hours", "at_two"), [("2026-03-29", 23, 0), ("2026-10-25", 25, 2)])
def test_a_day_is_as_long_as_its_clocks_make_it(area_set, van, day, hours, at_two):
    add_visit(van.device, area_set.areas.first(), datetime(2026, 1, 1, tzinfo=UTC), 365 * 86_400)
    day = date.fromisoformat(day)
    statistics = Statistics(area_set.visits.all(), Period(day, day, ZoneInfo("Europe/Brussels")))
    assert statistics.by_day() == [Figures(0, 1, hours * 3600)]
    assert statistics.by_hour_of_week()[6 * 24 + 2] == Figures(0, bool(at_two), at_two * 3600)


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Europe/Brussels", date(2026, 3, 22)),
        ("Asia/Kathmandu", date(2026, 3, 22)),
        ("Australia/Lord_Howe", date(2026, 3, 30)),
        ("America/Santiago", date(2026, 3, 30)),
        ("America/Santiago", date(2026, 9, 1)),
    ],
)
def test_figures_agree_with_walking_through_each_visit(area_set, zone, first):
    period, rng = Period(first, first + timedelta(days=11), ZoneInfo(zone)), random.Random(5)
    areas, step = list(area_set.areas.all()), timedelta(minutes=5)
    walked = defaultdict(lambda: [0, set(), 0])
    for name in "abcd":
        device, now = area_set.devices.create(name=name), period.start - 400 * step
        while now < period.end + 400 * step:
            area, steps = rng.choice(areas), rng.choice([0, 1, 3, 12, 40, 300, 900])
            add_visit(device, area, now, steps * 300)
            for n in range(max(steps, 1)):
                local = (now + n * step).astimezone(period.zone)
                if period.first <= local.date() <= period.last:
                    for key in (local.date(), local.weekday() * 24 + local.hour, area, "all"):
                        walked[key][0] += n == 0
                        walked[key][1].add(name)
                        walked[key][2] += 300 if steps else 0
            now += (steps + rng.choice([1, 3, 100])) * step

    def expected(key):
        visits, devices, seconds = walked[key]
        return Figures(visits, len(devices), seconds)

    statistics = Statistics(area_set.visits.all(), period)
    assert statistics.total() == expected("all")
    assert statistics.by_area() == {area.pk: expected(area) for area in areas}
    assert statistics.by_day() == [expected(first + timedelta(days=n)) for n in range(12)]
    assert statistics.by_hour_of_week() == [expected(hour) for hour in range(168)]


def test_a_visit_that_ends_at_midnight_is_no_part_of_the_next_day(area_set, van):
    add_visit(van.device, area_set.areas.first(), datetime(2026, 1, 1, 23, tzinfo=UTC), 3600)
    day = date(2026, 1, 2)
    statistics = Statistics(area_set.visits.all(), Period(day, day, ZoneInfo("UTC")))
    assert (statistics.by_day(), statistics.by_area()) == ([Figures(0, 0, 0)], {})
