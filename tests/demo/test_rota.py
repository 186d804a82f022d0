"""The story must be there whenever the demo is started."""

from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

import pytest

from sbfweb.demo import history, rota

HOUR = timedelta(hours=1)
# A year, with both changes of the clocks. The step is prime, so it meets every time of day.
MOMENTS = [datetime(2027, 1, 1, tzinfo=UTC) + timedelta(minutes=211 * n) for n in range(2500)]
DUE = {"Early shift": time(6), "Late shift": time(14), "Night shift": time(22)}


def test_several_vans_are_inside_at_any_hour():
    for moment in MOMENTS:
        assert sum(rota.position(van, moment) != rota.ON_THE_ROAD for van in rota.VANS) >= 2


def test_a_van_is_in_one_place_at_a_time():
    for van in (*rota.VANS, rota.BROKEN):
        for first, second in pairwise(rota.stops(van, MOMENTS[0], MOMENTS[-1])):
            assert first.arrives < first.leaves <= second.arrives


def test_any_three_days_hold_a_missed_arrival_but_most_vans_are_on_time():
    missed = [
        deadline
        for day in rota.days(MOMENTS[0] - 96 * HOUR, MOMENTS[-1])
        for van in rota.VANS
        if van.group in DUE and day.weekday() < 6
        for deadline in [rota.at(day, DUE[van.group])]
        if not list(rota.stops(van, deadline - 2 * HOUR, deadline + HOUR / 12))
    ]
    assert max(later - earlier for earlier, later in pairwise(missed)) < 71 * HOUR
    assert len(missed) < 366


@pytest.mark.parametrize("now", MOMENTS[::199])
def test_the_history_is_two_weeks_long_and_the_broken_van_ends_on_the_road(now):
    for van in (*rota.VANS, rota.BROKEN):
        times = [fix[2] for fix in history.fixes(van, now)]
        assert now - 14 * 24 * HOUR <= times[0] < now - 12 * 24 * HOUR
        assert times[-1] < now
    assert history.fixes(rota.BROKEN, now)[-1][:2] == rota.ON_THE_ROAD
