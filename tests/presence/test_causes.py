"""A parked van neither comes nor goes when its area opens, closes or moves, or it falls silent."""

import random
from datetime import UTC, date, datetime

import pytest

from areas.catalog.schedules import Schedule
from areas.devices.enrolment import replace_phone, revoke
from areas.filters import cleanup
from areas.filters.models import Outline
from areas.mqtt import device_states, messages
from areas.mqtt.models import Broker
from areas.presence.models import Event, Outcome
from areas.presence.periods import Period
from areas.timesheets.sheet import Selection, Timesheet
from tests.presence.simulation import Day, TownDay
from tests.world import OUTSIDE, PARK, ZOO, add_area, around, publish, run

pytestmark = pytest.mark.usefixtures("db", "storage")


def morning(kind=Day, **settings):
    """It begins at 08:00:30."""
    day = kind(**settings)
    day.start = datetime(2031, 7, 3, 8, 0, 30, tzinfo=UTC)
    return day.running()


def edit(day, area, **fields):
    day.area_set.areas.filter(name=area).update(**fields)
    day.filter = publish(day.area_set)


def stay(day, place, minutes):
    for _ in range(minutes):
        day.tick(day.now, place)
        day.wait_until(day.now + 60)


@pytest.mark.parametrize("enter_delay", [0, 60])
def test_hours_end_and_begin_a_visit_and_a_real_departure_is_still_one(enter_delay):
    with morning(enter_delay=enter_delay) as day:
        edit(day, "Zoo", hours="08:00-08:02,08:04-09:00")
        stay(day, "Zoo", 6)
        stay(day, None, 2)
    assert day.raised() == ["Zoo enter", "Zoo exit closed", "Zoo enter opened", "Zoo exit left"]


@pytest.mark.parametrize("place", ["Zoo", None])
def test_the_reason_does_not_tell_whether_a_device_is_in_a_closed_area(place):
    with morning() as day:
        stay(day, "Zoo", 1)
        edit(day, "Zoo", ends_on=date(2031, 7, 2))
        stay(day, place, 2)
        [(_, facts)] = device_states.of_devices(Broker(), day.area_set).items()
        sheet = Timesheet(day.area_set, Period(*[date(2031, 7, 3)] * 2, UTC), Selection())
    assert day.raised() == ["Zoo enter", "Zoo exit closed"]
    assert '"reason": "closed"' in messages.whereabouts(Broker(), 1, facts)[0].payload
    assert [row.ending for row in sheet.rows_of(0)] == ["closed"]
    assert run("export_events", "city", "--reason").splitlines()[-1].endswith(",exit,closed")


def test_a_move_counts_from_the_filter_that_the_device_answers():
    with morning() as day:
        stay(day, "Zoo", 1)
        old = day.filter
        edit(day, "Zoo", geometry=around(OUTSIDE))
        new, day.filter = day.filter, old
        stay(day, "Zoo", 2)
        day.filter = new
        stay(day, "Zoo", 2)
        edit(day, "Zoo", geometry=around(ZOO))
        stay(day, "Zoo", 1)
    assert day.raised() == ["Zoo enter", "Zoo exit moved", "Zoo enter moved"]
    assert day.visits() == [("Zoo", 0, 180), ("Zoo", 300, None)]


def test_a_new_name_a_colour_or_another_areas_move_is_no_move():
    with morning() as day:
        stay(day, "Zoo", 1)
        edit(day, "Park", geometry=around(PARK, 0.002))
        edit(day, "Zoo", name="Zoo", colour="#000000", priority=3)
        stay(day, None, 2)
        edit(day, "Zoo", name="Depot")
        stay(day, "Zoo", 1)
    assert day.raised() == ["Zoo enter", "Zoo exit left", "Depot enter"]


def test_an_area_drawn_over_another_takes_its_device_by_a_move():
    with morning() as day:
        stay(day, "Zoo", 1)
        add_area(day.area_set, "Gate", ZOO, priority=1)
        day.filter = publish(day.area_set)
        stay(day, "Zoo", 2)
    assert day.raised() == ["Zoo enter", "Zoo exit moved", "Gate enter moved"]


def test_where_overlaps_count_an_area_inside_another_does_not_reshape_it():
    with morning(TownDay) as day:
        stay(day, "Mall", 1)
        edit(day, "Shop", geometry=around(PARK))
        stay(day, None, 2)
    assert day.raised() == ["Mall enter", "Mall exit left"]


def test_a_device_that_was_silent_is_seen_again():
    with morning() as day:
        stay(day, "Zoo", 1)
        day.tick(3600, "Zoo")
    assert day.raised() == ["Zoo enter", "Zoo exit timeout", "Zoo enter silence"]


@pytest.mark.parametrize("seed", range(3))
def test_reports_in_any_order_give_the_reasons_of_punctual_ones(seed):
    with morning() as day:
        edit(day, "Zoo", hours="08:00-08:02,08:04-10:00")
        for minute in (*range(8), 60):
            if minute == 6:
                edit(day, "Zoo", geometry=around(OUTSIDE))
            day.observe("Zoo" if minute < 60 else "Park", 60 * minute)
        day.wait_until(3600)
        random.Random(seed).shuffle(day.queue)
        day.flush(1)
    events = Event.objects.order_by(*Event.IN_ORDER).values_list("reason", flat=True)
    assert list(events) == ["", "closed", "opened", "moved", "silence"]


def test_later_edits_and_a_replay_retract_nothing():
    with morning() as day:
        edit(day, "Zoo", hours="08:00-08:02,08:04-09:00")
        stay(day, "Zoo", 5)
        stay(day, None, 2)
        told = day.raised()
        day.observe("Zoo", 30)
        day.area_set.time_zone = "Asia/Tokyo"
        day.area_set.save()
        zoo = day.area_set.areas.get(name="Zoo")
        zoo.hours, zoo.geometry = "Su 01:00-02:00", around(OUTSIDE)
        zoo.save()
        publish(day.area_set)
        day.flush()
    assert told == ["Zoo enter", "Zoo exit closed", "Zoo enter opened", "Zoo exit left"]
    assert day.raised() == told


def test_a_replay_leaves_the_events_of_an_older_release_as_they_were_told():
    with morning() as day:
        edit(day, "Zoo", hours="08:00-08:02,08:04-09:00")
        stay(day, "Zoo", 5)
        Outcome.objects.update(filter_revision=None, set_revision=None)
        day.area_set.visits.update(start="")
        day.area_set.visits.filter(end="closed").update(end="left")
        told = day.raised()
        day.observe("Zoo", 30)
        day.flush()
    assert day.raised() == told


@pytest.mark.parametrize(
    ("hours", "first", "last", "opens"),
    [
        ("Mo-Fr 12:00-13:00,15:00-16:00", None, None, "2031-07-03T12:00+02:00"),
        ("Th 06:00-07:00", None, None, "2031-07-10T06:00+02:00"),
        ("Th 06:00-07:00", None, date(2031, 7, 9), None),
        ("", date(2031, 12, 1), None, "2031-12-01T00:00+01:00"),
        ("", None, date(2031, 7, 2), None),
        ("Mo 08:00-09:00", date.max, None, None),
    ],
)
def test_a_closed_area_knows_when_it_opens(hours, first, last, opens):
    thursday = datetime(2031, 7, 3, 8, tzinfo=UTC)
    found = Schedule(hours, first, last, "Europe/Brussels").opens_after(thursday)
    assert (found and found.isoformat(timespec="minutes")) == opens


def test_nothing_that_follows_from_a_deleted_areas_place_outlasts_the_key():
    """A small area could be found again by trying places until the digest fits."""
    with morning() as day:
        kept = Outline.objects.exclude(area__name="Home")
        home = add_area(day.area_set, "Home", OUTSIDE)
        for place in (OUTSIDE, PARK, OUTSIDE):
            edit(day, "Home", geometry=around(place), priority=9)
        rows = Outline.objects.filter(area=home).order_by("revision")
        before, last = list(rows.values_list("digest", flat=True)), day.filter
        home.delete()
        publish(day.area_set)
        others = list(kept.values())
        cleanup.destroy_key(last)
        first, moved, back = rows.values_list("digest", flat=True)
        assert not {first, moved, back} & set(before)
        assert first == back != moved and list(kept.values()) == others


@pytest.mark.parametrize(
    ("stop", "minutes", "end"),
    [(revoke, 1, "revoked"), (replace_phone, 1, "revoked"), (revoke, 40, "timeout")],
)
def test_a_device_that_the_operator_stopped_did_not_fall_silent(stop, minutes, end):
    with morning() as day:
        stay(day, "Zoo", 3)
        day.wait_until(day.now + 60 * minutes)
        stop(day.area_set.devices.get())
        day.wait_until(day.now + 2000)
    assert day.raised() == ["Zoo enter", f"Zoo exit {end}"]
