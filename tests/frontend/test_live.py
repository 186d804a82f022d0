"""What the live map's poll and the home page say."""

from datetime import UTC, date, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices import enrolment
from areas.presence.decryption import read_pending
from frontend.live import feed
from tests.presence.test_statistics import add_visit
from tests.world import OUTSIDE, ZOO, add_area, enrolled, publish, report


@pytest.fixture
def viewer(as_role):
    return as_role("viewer")


@pytest.fixture
def poll(viewer, area_set):
    return lambda **query: viewer.get(f"/sets/{area_set.pk}/live.json", query).json()


def heard(area_set, name, seconds_ago, *inside):
    then = timezone.now() - timedelta(seconds=seconds_ago)
    terms = {"suite": area_set.suite, "cell_size": area_set.cell_size}
    device = area_set.devices.create(name=name, token_hash=name, last_report_at=then, **terms)
    for area in inside:
        add_visit(device, area, then, 0, "")
    return device


@pytest.fixture
def fleet(area_set):
    zoo, park = area_set.areas.order_by("pk")
    heard(area_set, "both", 0, zoo, park)
    heard(area_set, "tardy", 200, zoo)
    add_visit(heard(area_set, "roaming", 0), park, timezone.now() - timedelta(hours=1), 60)
    heard(area_set, "<b>mute", 10_000)
    enrolment.add_device(area_set, "invited")
    area_set.devices.create(name="revoked")
    return zoo.pk, park.pk


def test_every_device_but_a_revoked_one_has_one_standing(poll, fleet):
    (zoo, park), now = fleet, poll()
    assert now["totals"] == {"inside": 2, "elsewhere": 1, "silent": 1, "waiting": 1}
    assert (now["counts"], now["overlaps"]) == ({str(zoo): 2, str(park): 1}, [[[zoo, park], 1]])
    marks = [[(row["name"], row["mark"]) for row in area["devices"]] for area in now["inside"]]
    assert marks == [[("both", ""), ("tardy", "late")], [("both", "")]]
    for show, name in (("elsewhere", "roaming"), ("silent", "<b>mute"), ("waiting", "invited")):
        assert [row["name"] for row in poll(show=show)["outside"][show]] == [name]
    found = poll(q="TARD")
    assert (sum(found["totals"].values()), found["counts"]) == (1, now["counts"])


def test_lists_are_bounded_and_queries_do_not_grow(viewer, poll, area_set, fleet):
    def queries():
        with CaptureQueriesContext(connection) as made:
            poll(), viewer.get("/")
        return len(made)

    queries()
    few = queries()
    for number in range(30):
        area = add_area(area_set, f"Shop {number}", ZOO)
        for each in range(5):
            heard(area_set, f"{number}-{each}", 0, area)
    assert queries() == few
    assert [(area["count"], len(area["devices"])) for area in poll()["inside"]] == [(5, 4)] * 25


def test_feed_tells_events_in_the_sets_zone_and_only_its_own(poll, area_set):
    AreaSet.objects.update(time_zone="Asia/Kolkata")
    time, zoo = datetime(2025, 7, 2, 6, 0, tzinfo=UTC), area_set.areas.get(name="Zoo")
    other = AreaSet.objects.create(name="other")
    theirs = add_area(other, "Theirs", ZOO)
    other.events.create(type="missed", reason="silent", time=time, area=theirs)
    van = heard(area_set, "{van}", 0)
    for kind in ("enter", "dwell"):
        area_set.events.create(type=kind, time=time, entered_at=time, device=van, area=zoo)
    for query in ({}, {"area": zoo.pk}, {"area": theirs.pk}):
        told = ["".join(part["text"] for part in row["parts"]) for row in poll(**query)["feed"]]
        assert told == ["{van} arrived at Zoo at 11:30 on Wednesday 2 July."]


def test_checklist_says_why_nothing_arrives_and_then_goes_away(poll, area_set, built):
    assert [poll()["checklist"][step] for step in ("area", "device")] == [True, False]
    enrolment.add_device(area_set, "bike")
    assert "bike has not opened its link" in poll()["checklist"]["hint"]
    van = enrolled(area_set, "van")
    assert "van has joined, but has not reported" in poll()["checklist"]["hint"]
    van.send(report(built, OUTSIDE))
    read_pending()
    assert "from outside every area" in poll()["checklist"]["hint"]
    van.send(report(built, ZOO))
    read_pending()
    assert poll()["checklist"]["arrival"]
    area_set.visits.update(entered_at=timezone.now() - timedelta(hours=2))
    assert poll()["checklist"] is None


def test_a_build_shows_only_when_it_is_long_or_has_failed(viewer, poll, area_set):
    assert poll()["problem"] is None
    area_set.builds.update(requested_at=timezone.now() - timedelta(minutes=1))
    assert "waiting to be prepared" in poll()["problem"]["text"]
    publish(area_set)
    assert poll()["problem"] is None
    area_set.builds.update(state="failed", error="The disk is full.")
    assert "The disk is full." in poll()["problem"]["text"]
    assert "The disk is full." in viewer.get("/").text


def test_home_shows_people_and_no_cryptography(viewer, area_set, built, fleet):
    page = viewer.get("/").text
    assert "<strong>2</strong> Inside" in page and ">&lt;b&gt;mute</a>" in page
    assert area_set.suite not in page and "Filter" not in page


def test_the_old_address_of_who_is_inside_leads_to_the_map(viewer, area_set):
    assert viewer.get(f"/sets/{area_set.pk}/reports").url == f"/sets/{area_set.pk}/"


def test_a_backlog_does_not_push_the_newest_out_of_the_feed(viewer, poll, area_set):
    zoo, now = area_set.areas.get(name="Zoo"), timezone.now()
    prompt, tardy = heard(area_set, "prompt", 0), heard(area_set, "tardy", 0)
    for van, hours in [(prompt, 0), *((tardy, hours) for hours in range(1, 41))]:
        time = now - timedelta(hours=hours)
        area_set.events.create(type="enter", time=time, entered_at=time, device=van, area=zoo)
    for query in ({}, {"area": zoo.pk}):
        names = [row["parts"][0]["text"] for row in poll(**query)["feed"]]
        assert names == ["prompt"] + ["tardy"] * 29
    assert ">prompt</a> arrived" in viewer.get("/").text


@pytest.mark.skipif(connection.vendor != "sqlite", reason="It reads SQLite's plan.")
def test_the_feed_reads_an_index_and_sorts_nothing(area_set):
    for area_id in (None, area_set.areas.first().pk):
        with CaptureQueriesContext(connection) as made:
            feed.latest(area_set, area_id)
        plan = str(connection.cursor().execute(f"EXPLAIN QUERY PLAN {made[0]['sql']}").fetchall())
        assert "INDEX event_by_" in plan and "TEMP B-TREE" not in plan


@pytest.mark.parametrize("history", ["another device", "an old hit"])
def test_no_first_arrival_is_announced_in_a_set_with_history(poll, area_set, built, history):
    enrolled(area_set, "van").send(report(built, ZOO))
    read_pending()
    assert poll()["checklist"]["arrival"]
    if history == "another device":
        heard(area_set, "bike", 0, area_set.areas.first())
    else:
        area_set.outcomes.update(observed_at=timezone.now() - timedelta(days=14))
    assert poll()["checklist"] is None


@pytest.mark.parametrize(
    ("url", "will_do"),
    [
        ("https://geo.example.org", True),
        ("http://geo.example.org", False),
        ("http://127.0.0.1:8000", False),
        ("https://localhost:8443", False),
        ("https://[::1]", False),
    ],
)
def test_a_phone_is_suggested_only_if_it_can_join(viewer, poll, area_set, settings, url, will_do):
    settings.PUBLIC_URL = url
    enrolment.add_device(area_set, "bike")
    assert ("Your own phone will do" in viewer.get(f"/sets/{area_set.pk}/").text) == will_do
    assert ("with the phone" in poll()["checklist"]["hint"]) == will_do


def test_a_closed_area_is_marked_and_the_checklist_says_when_it_opens(area_set, built, van, poll):
    area_set.areas.filter(name="Zoo").update(starts_on=date(2999, 3, 1), hours="08:00-18:00")
    van.send(report(built, ZOO))
    read_pending()
    answer, words = poll(), "closed until 1 Mar 2999, 08:00"
    assert answer["closed"] == {words: [area_set.areas.get(name="Zoo").pk]}
    assert f"from no open area: Zoo is {words}." in answer["checklist"]["hint"]
    area_set.areas.filter(name="Park").update(ends_on=date(2001, 1, 1))
    hint = poll()["checklist"]["hint"]
    assert "Park is closed, as its dates are over" in hint and "take it" not in hint.lower()


def test_the_checklist_waits_for_a_device_to_meet_a_new_area(area_set, built, van, poll):
    van.send(report(built, OUTSIDE))
    read_pending()
    add_area(area_set, "Here", OUTSIDE)
    assert "before the latest change to the areas" in poll()["checklist"]["hint"]
