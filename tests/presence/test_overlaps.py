"""Areas that overlap. Expected values are by hand, or come from a set that has one area alone."""

import json
import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.deletion.devices import erase_history
from areas.presence import decryption, tallies, visit_updates
from areas.presence.models import Event, Outcome, Tally, Track, Visit
from areas.presence.periods import Period
from areas.presence.statistics import Figures, Statistics
from areas.webhooks.models import Delivery, Webhook
from tests.presence.simulation import SPOTS, TOWN, TownDay, add_town
from tests.presence.test_statistics import add_visit
from tests.presence.test_visits import at, events, wait
from tests.world import OUTSIDE, ZOO, add_area, enrolled, publish, report

pytestmark = pytest.mark.usefixtures("db", "storage")
MALL, SHOP = "Mall", "Mall Shop"


def hits(area_set):
    by_id = tallies.totals(area_set, tallies.WINDOWS["30d"], "area")
    return {area.name: by_id[area.pk] for area in area_set.areas.all() if area.pk in by_id}


@pytest.mark.parametrize("states_clock", [True, False])
def test_a_stay_in_the_mall_with_a_stop_in_the_shop_is_one_visit_to_each(states_clock):
    with TownDay(states_clock).running() as day:
        day.walk(MALL, MALL, SHOP, SHOP, MALL, MALL, MALL, None, None)
    assert day.visits() == [("Mall", 0, 420), ("Shop", 120, 240)]
    assert day.raised() == ["Mall enter", "Shop enter", "Shop exit left", "Mall exit left"]
    assert hits(day.area_set) == {"Mall": 7, "Shop": 2}


def test_one_report_opens_two_visits_and_counts_once(client):
    with TownDay().running() as day:
        Webhook.objects.create(area_set=day.area_set, url="https://example.com/")
        day.observe(SHOP)
        day.observe("Square")
        first, other = day.queue
        for sent in (first, first, other | {"id": first["id"]}):
            day.upload([sent])
    assert hits(day.area_set) == {"Mall": 1, "Shop": 1}
    told = [json.loads(row.body)["data"] for row in Delivery.objects.order_by("pk")]
    assert [data["area"]["name"] for data in told] == ["Mall", "Shop"]
    assert told[0]["id"] < told[1]["id"] and told[0]["entered_at"] == told[1]["entered_at"]
    client.force_login(User.objects.create_superuser("admin", password=None))
    assert client.get(reverse("live-poll", args=[day.area_set.pk])).json()["totals"]["inside"] == 1
    erase_history(day.van.device)
    assert not any(model.objects.exists() for model in (Outcome, Visit, Event, Track, Tally))


def test_late_report_retracts_the_exit_of_one_area_only():
    with TownDay().running() as day:
        day.walk(SHOP, None, None)
        kept = set(Event.objects.exclude(area__name="Mall", type="exit"))
        day.observe(MALL, 30)
        day.observe(MALL, 90)
        day.flush()
    assert day.visits() == [("Mall", 0, None), ("Shop", 0, 30)]
    assert {event for event in kept if event.type == "enter"} < set(Event.objects.all())


def test_the_clock_ends_one_visit_of_a_slow_device_and_leaves_the_other():
    with TownDay(False, -7200, exit_delay=300).running() as day:
        day.walk(SHOP, MALL, MALL)
        day.wait_until(600)
        day.walk(MALL)
        assert day.raised() == ["Mall enter", "Shop enter", "Shop exit left"]
        day.wait_until(2500)
    assert day.raised()[3:] == ["Mall exit timeout"]


def test_deleting_the_shop_or_closing_it_leaves_the_visit_to_the_mall():
    with TownDay().running() as day:
        day.area_set.areas.filter(name="Square").update(ends_on=date(2020, 1, 1))
        day.walk("Mall Shop Square", SHOP)
        day.area_set.areas.filter(name="Shop").delete()
        day.wait_until(130)
        day.walk(SHOP, SHOP, SHOP)
    assert day.raised() == ["Mall enter", "Shop enter", "Shop exit deleted"]


def test_a_fast_clock_moves_all_the_hits_of_a_report_together():
    with TownDay(False, offset=600).running() as day:
        for tick in range(30):
            day.wait_until(60 * tick)
            day.observe(SHOP if tick < 20 else MALL)
        day.flush(7)
    assert day.visits() == [("Mall", 0, None), ("Shop", 0, 1200)]
    assert hits(day.area_set) == {"Mall": 30, "Shop": 20}


@pytest.mark.parametrize(
    ("old", "new", "visits"),
    [
        ("priority", "all", [("Mall", 0, 120), ("Shop", 120, 540), ("Mall", 360, 660)]),
        ("all", "priority", [("Mall", 0, 360), ("Shop", 120, 540), ("Mall", 540, 660)]),
    ],
)
def test_a_change_of_the_setting_reaches_a_device_with_the_new_filter(old, new, visits):
    with TownDay(overlaps=old).running() as day:
        day.walk(MALL, MALL, SHOP, SHOP)
        old_filter, new_filter = day.filter, day.switch(new)
        day.walk(SHOP, SHOP)
        day.filter = new_filter
        day.walk(SHOP, SHOP, SHOP, MALL, MALL, None, None)
        assert day.visits() == visits and len(day.raised()) == 6
        before, day.filter = list(Event.objects.order_by("pk")), old_filter
        for time, place in [(30, MALL), (150, SHOP), (330, SHOP)]:
            day.observe(place, time)
            day.flush()
    assert list(Event.objects.order_by("pk")) == before


def test_late_report_leaves_far_visits_as_they_were_under_new_delays():
    with TownDay(silence_timeout=180).running() as day:
        day.walk(MALL, SHOP, *[MALL] * 12, SHOP, SHOP, SHOP, MALL, MALL)
        AreaSet.objects.update(enter_delay=120)
        day.observe(MALL, 1110)
        day.flush()
    assert day.visits() == [("Mall", 0, None), ("Shop", 60, 120), ("Shop", 840, 1020)]


def test_a_track_of_the_first_release_goes_on():
    with TownDay().running() as day:
        day.walk(MALL)
        start, mall = day.at(0).isoformat(), day.area_set.areas.get(name="Mall").pk
        times = dict.fromkeys(["entered_at", "confirmed_at", "last_seen_at"], start)
        stay = {"area_id": mall, **times, "dwelt_at": None, "exited_at": None, "end": ""}
        nothing = dict.fromkeys(["left_at", "nearing", "nearing_since"])
        Track.objects.update(state={"last_at": start, "stay": stay, **nothing})
        day.wait_until(2000)
        assert day.raised() == ["Mall enter", "Mall exit timeout"]


def test_a_report_in_300_stacked_areas(monkeypatch):
    monkeypatch.setattr(decryption, "_ROWS_AT_ONCE", 300)
    area_set = AreaSet.objects.create(name="stack", suite="sealed-curve", overlaps="all")
    for number in range(300):
        add_area(area_set, f"Floor {number}", ZOO)
    stored, van = publish(area_set), enrolled(area_set, "van")
    for times in ([60, 180, 240], [0]):
        van.send(*(report(stored, ZOO if t < 180 else OUTSIDE, at(t)) for t in times))
        decryption.read_pending()
    assert list(Visit.objects.values_list("entered_at", "seconds")) == [(at(0), 180)] * 300
    assert (Event.objects.count(), Outcome.objects.count()) == (600, 602)


def test_overlaps_cost_a_batch_no_statement():
    def statements(place):
        with TownDay().running() as day:
            day.observe(place)
            with CaptureQueriesContext(connection) as queries:
                day.flush()
        AreaSet.objects.filter(name="city").update(name=place)
        return len(queries)

    assert statements("Mall Shop Square") <= statements(MALL)


def test_time_in_two_areas_at_once_counts_once_in_all(area_set, van):
    (zoo, park), noon = area_set.areas.all(), datetime(2026, 1, 1, 12, tzinfo=UTC)
    bike = area_set.devices.create(name="bike")
    add_visit(van.device, zoo, noon, 3000)
    add_visit(van.device, park, noon, 600)
    add_visit(van.device, park, noon + timedelta(seconds=2400), 1800)
    add_visit(bike, zoo, noon, 100)
    day = noon.date()
    statistics = Statistics(area_set.visits.all(), Period(day, day, ZoneInfo("UTC")))
    assert [statistics.total()] == statistics.by_day() == [Figures(4, 2, 4300)]
    assert statistics.by_area() == {zoo.pk: Figures(2, 2, 3100), park.pk: Figures(2, 1, 2400)}
    assert statistics.by_hour_of_week()[84:86] == [Figures(4, 2, 3700), Figures(0, 1, 600)]


def tell(device, reports):
    """Records (seconds, names of areas, whether the filter counts overlaps) as one batch."""
    area_set = device.area_set
    ids = dict(area_set.areas.values_list("name", "pk"))
    common = {"area_set": area_set, "device": device, "received_at": timezone.now()}
    rows = []
    for time, names, overlaps in reports:
        own = {"report_id": f"{time}", "observed_at": at(time), **common}
        found = [ids[name] for name in names if name in ids]
        rows += [
            Outcome(area_id=pk, layer=layer if overlaps and pk else None, set_revision=1, **own)
            for layer, pk in enumerate(found or [None])
        ]
    with transaction.atomic():
        visit_updates.follow(area_set, Outcome.objects.bulk_create(rows))


def tell_badly(rng, device, reports):
    reports = sorted(reports, key=lambda r: r[0] + rng.choice([0, 0, 0, 100, 500, 9000]))
    while reports:
        count = rng.randint(1, 3)
        tell(device, reports[:count])
        del reports[:count]
        wait(rng.choice([0, 10]))


def random_town(rng):
    """A set, and a path through it as (seconds, names of areas)."""
    delays = {"enter_delay": rng.choice([0, 25, 120]), "exit_delay": rng.choice([0, 60, 150])}
    settings = {**delays, "dwell_time": 90, "silence_timeout": 180, "suite": "sealed-curve"}
    town = AreaSet.objects.create(name="town", overlaps="all", **settings)
    add_town(town)
    time, place, path = 0, MALL, []
    for _ in range(36):
        time += rng.choice([10, 30, 60, 60, 60, 60, 120, 200, 250])
        place = rng.choice([place, rng.choice([*SPOTS, ""])])
        path.append((time, place.split()))
    return town, settings, path


def history(device, area=""):
    fields = ("entered_at", "area__name", "last_seen_at", "dwelt_at", "exited_at", "end")
    visits = device.visits.filter(area__name__contains=area).values_list(*fields)
    return sorted(event for event in events(device) if area in event[1]), sorted(visits)


@pytest.mark.parametrize("seed", range(12))
def test_each_area_has_the_visits_that_it_would_have_alone(seed):
    town, settings, path = random_town(rng := random.Random(seed))
    van = town.devices.create(name="van")
    tell_badly(rng, van, [(time, names, True) for time, names in path])
    for name in TOWN:
        alone = AreaSet.objects.create(name=name, **settings)
        add_area(alone, name, ZOO)
        twin = alone.devices.create(name="twin")
        tell(twin, [(time, names, False) for time, names in path])
        wait()
        assert history(van, name) == history(twin)
    assert van.visits.exists()


@pytest.mark.parametrize("seed", range(12))
def test_any_order_gives_the_same_visits_across_changes_of_the_setting(seed):
    town, _, path = random_town(rng := random.Random(seed))
    overlaps, reports = bool(seed % 2), []
    for time, names in path:
        overlaps ^= rng.random() < 0.1
        reports.append((time, names if overlaps else names[-1:], overlaps))
    van, twin = (town.devices.create(name=name) for name in ("van", "twin"))
    tell(twin, reports)
    tell_badly(rng, van, reports)
    wait()
    assert history(van) == history(twin) and twin.visits.exists()
