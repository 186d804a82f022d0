"""Visits and events. Expected values are worked out by hand from the rules in docs/events.md."""

import random
import threading
from datetime import timedelta
from unittest import mock

import pytest
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.deletion.devices import erase_history
from areas.devices.models import Device
from areas.presence import decryption, erasing, visit_updates
from areas.presence.decryption import read_pending
from areas.presence.exporting import device_csv
from areas.presence.models import Event, Outcome, PendingReport, Tally, Track, Visit
from tests.e2e.service import wait_for
from tests.world import OUTSIDE, PARK, ZOO, add_area, enrolled, publish, report, run

START = timezone.now().replace(microsecond=0) - timedelta(hours=3)
SILENCE = 1900


def at(seconds):
    return START + timedelta(seconds=seconds)


def tell(device, *outcomes):
    """Records (seconds, area name or None) as one batch of decrypted reports."""
    area_set = AreaSet.objects.get()
    ids = dict(area_set.areas.values_list("name", "pk"))
    common = {"area_set": area_set, "device": device, "received_at": timezone.now()}
    common |= {"filter_revision": area_set.revision, "set_revision": area_set.revision}
    rows = [
        Outcome(report_id=f"{t}-{name}", observed_at=at(t), area_id=ids.get(name), **common)
        for t, name in outcomes
    ]
    with transaction.atomic():
        visit_updates.lock_devices([device.pk])
        visit_updates.follow(area_set, Outcome.objects.bulk_create(rows))


def wait(seconds=10):
    later = timezone.now() + timedelta(seconds=seconds)
    with mock.patch("django.utils.timezone.now", return_value=later):
        visit_updates.end_due_visits()


def events(device=None):
    rows = (device.events if device else Event.objects).order_by(*Event.IN_ORDER)
    return [
        ((e.time - START).total_seconds(), e.area.name, e.type, *filter(None, [e.reason]))
        for e in rows
    ]


@pytest.fixture
def bike(area_set):
    return Device.objects.create(area_set=area_set, name="bike")


def test_flapping_within_the_exit_delay_is_one_enter_and_no_exit(built, van):
    now = timezone.now()
    for step, place in enumerate([ZOO, ZOO, OUTSIDE, ZOO, OUTSIDE, ZOO, ZOO]):
        van.send(report(built, place, now - timedelta(seconds=60 - 10 * step)))
        read_pending()
    wait(120)
    assert [event.type for event in Event.objects.all()] == ["enter"]
    assert Visit.objects.get().exited_at is None


@pytest.mark.parametrize("older_filter", [False, True])
def test_late_reports_leave_the_device_outside_with_one_visit(area_set, built, van, older_filter):
    newest = built
    if older_filter:
        add_area(area_set, "Farm", (50.7, 4.2))
        newest = publish(area_set)
    for stored, place, seconds in [(newest, OUTSIDE, 600), (built, ZOO, 0), (built, ZOO, 300)]:
        van.send(report(stored, place, at(seconds)))
        read_pending()
    wait(SILENCE)
    assert events() == [(0, "Zoo", "enter"), (300, "Zoo", "dwell"), (600, "Zoo", "exit", "left")]
    assert Visit.objects.get().seconds == 600


def test_one_id_with_two_ciphertexts_is_one_hit_and_one_event(built, van):
    first = report(built, ZOO)
    for sent in (first, {**report(built, PARK), "id": first["id"]}):
        van.send(sent)
        read_pending()
    assert (Outcome.objects.count(), Event.objects.get().area.name) == (1, "Zoo")


def test_clock_a_day_ahead_does_not_freeze_the_state(built, van):
    van.send(report(built, ZOO, timezone.now() + timedelta(days=1)))
    read_pending()
    van.send(report(built, PARK), report(built, PARK))
    read_pending()
    assert Visit.objects.get(exited_at=None).area.name == "Park"


def test_moving_straight_on_is_an_exit_and_an_enter(bike):
    tell(bike, (0, "Zoo"), (10, "Park"))
    assert events() == [(0, "Zoo", "enter")]
    tell(bike, (20, "Park"))
    assert events() == [(0, "Zoo", "enter"), (10, "Zoo", "exit", "left"), (10, "Park", "enter")]


def test_without_an_exit_delay_one_outcome_from_elsewhere_ends_a_visit(bike):
    AreaSet.objects.update(exit_delay=0)
    tell(bike, (0, "Zoo"), (60, None))
    assert events() == [(0, "Zoo", "enter"), (60, "Zoo", "exit", "left")]


def test_enter_delay_ignores_a_pass_and_dates_a_stay_from_its_start(bike):
    AreaSet.objects.update(enter_delay=20)
    for outcome in [(0, "Park"), (10, "Park"), (20, "Zoo"), (30, "Zoo")]:
        tell(bike, outcome)
    assert events() == []
    tell(bike, (40, "Zoo"))
    assert events() == [(20, "Zoo", "enter")]


def test_silence_ends_a_visit_where_it_was_last_seen_and_says_so(bike):
    tell(bike, (0, "Zoo"), (100, "Zoo"), (2000, "Zoo"))
    wait()
    exits = [event for event in events() if event[2] == "exit"]
    assert exits == [(100, "Zoo", "exit", "timeout"), (2000, "Zoo", "exit", "timeout")]


def test_late_report_retracts_an_exit_and_keeps_the_enter(bike):
    tell(bike, (0, "Zoo"), (10, None), (70, None), (130, "Zoo"))
    enter = Event.objects.earliest("time")
    assert len(events()) == 3
    tell(bike, (50, "Zoo"))
    assert list(Event.objects.all()) == [enter]


def test_ended_visit_is_not_reopened_by_more_outcomes_from_outside(bike):
    tell(bike, (0, "Zoo"), (10, None))
    wait()
    before = list(Event.objects.all())
    tell(bike, (20, None))
    assert list(Event.objects.all()) == before and len(before) == 2


def test_clock_waits_for_a_devices_unread_reports(built, van):
    tell(van.device, (0, "Zoo"))
    van.send(report(built, ZOO, at(60)))
    wait()
    assert events() == [(0, "Zoo", "enter")]


def random_outcomes(rng):
    time, place, outcomes = 30, "Zoo", {(-10, "Zoo"): None, (20, "Zoo"): None}
    for _ in range(25):
        time += rng.choice([0, 10, 10, 30, 60, 200, 2000] if time < 6000 else [10])
        place = rng.choice([place, place, "Zoo", "Park", None])
        outcomes[time, place] = None
    return list(outcomes)


def history(device):
    fields = ("area", "entered_at", "last_seen_at", "dwelt_at", "exited_at", "end", "seconds")
    return events(device), list(device.visits.order_by("entered_at").values_list(*fields))


@pytest.mark.parametrize("seed", range(30))
def test_any_order_of_arrival_ends_in_the_same_visits(area_set, bike, seed):
    rng = random.Random(seed)
    AreaSet.objects.update(enter_delay=rng.choice([0, 25]), dwell_time=rng.choice([10, 90]))
    outcomes, twin = random_outcomes(rng), Device.objects.create(area_set=area_set, name="twin")
    tell(twin, *outcomes)
    if seed % 3:
        rng.shuffle(outcomes)
    while outcomes:
        count = rng.randint(1, 3)
        tell(bike, *outcomes[:count])
        del outcomes[:count]
        wait(rng.choice([0, 10]))
    wait()
    assert history(bike) == history(twin) and history(twin)[0]


def test_several_workers_and_repeats_end_in_the_same_visits(transactional_db, storage, monkeypatch):
    monkeypatch.setattr(decryption, "_LARGEST_BATCH", 2)
    area_set = AreaSet.objects.create(name="city", suite="sealed-curve")
    places = {"Zoo": ZOO, "Park": PARK, None: OUTSIDE}
    for name in ("Zoo", "Park"):
        add_area(area_set, name, places[name])
    stored, van, rng = publish(area_set), enrolled(area_set, "van"), random.Random(1)
    outcomes = list(dict(random_outcomes(rng)).items())
    twin = Device.objects.create(area_set=area_set, name="twin")
    tell(twin, *outcomes)
    reports = [report(stored, places[name], at(time)) for time, name in outcomes]
    for _ in range(2):
        van.send(*rng.sample(reports, len(reports)))
        workers = [threading.Thread(target=work) for _ in range(3)]
        for action in (threading.Thread.start, threading.Thread.join):
            list(map(action, workers))
    wait(SILENCE)
    assert history(van.device) == history(twin)
    assert van.device.outcomes.count() == len(outcomes)


def work():
    """A report whose device another worker holds is put off for a second, and then read."""
    try:
        wait_for(
            lambda: not read_pending() and not PendingReport.objects.exists(), "the last report"
        )
    finally:
        connection.close()


def test_history_stays_readable_after_an_area_is_renamed_or_deleted(area_set, bike):
    tell(bike, (0, "Zoo"), (10, "Park"), (20, "Park"))
    area_set.areas.filter(name="Zoo").update(name="=Menagerie")
    area_set.areas.filter(name="Park").delete()
    lines = run("export_events", "city").splitlines()
    assert lines[0] == "time,device,area,type"
    expected = ["bike,'=Menagerie,enter", "bike,'=Menagerie,exit", "bike,Park,enter"]
    assert [line.partition(",")[2] for line in lines[1:]] == expected


def kept():
    return [model.objects.count() for model in (Outcome, Event, Visit, Track, Tally)]


def test_retention_removes_everything_that_arrived_before_the_period(built, van):
    van.send(report(built, ZOO), report(built, OUTSIDE))
    read_pending()
    for days, expected in [(89, [2, 1, 1, 1, 3]), (2, [0, 0, 0, 0, 0])]:
        for model, field in [
            (Outcome, "received_at"),
            (Visit, "received_at"),
            (Event, "created_at"),
        ]:
            model.objects.update(**{field: F(field) - timedelta(days=days)})
        erasing.enforce_retention()
        assert kept() == expected


def test_one_devices_data_is_exported_and_erased(built, van, bike):
    van.send(report(built, ZOO), report(built, OUTSIDE))
    read_pending()
    tell(bike, (0, "Park"))
    kinds = [line.split(",")[3] for line in device_csv(van.device)]
    assert kinds == ["type", "hit", "outside", "enter"]
    erase_history(van.device)
    assert kept() == [1, 1, 1, 1, 0]
