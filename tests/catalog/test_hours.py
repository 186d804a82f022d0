from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone
from rest_framework.test import APIClient

from areas.accounts.models import Change, User
from areas.catalog import editing
from areas.catalog.hours import tidy
from areas.catalog.models import Area
from areas.imports.exports.area_files import FORMATS
from areas.imports.features import Options
from areas.imports.plans import apply, prepare
from areas.presence.decryption import read_pending
from tests.imports.files import feature, planned, point, polygon
from tests.world import PARK, ZOO, outcomes, report

WEEK = "Mo-Fr 08:00-18:00; Sa,Su 22:00-06:00"
SCHEDULE = {"active_hours": WEEK, "starts_on": "2027-03-01", "ends_on": "2027-03-31"}


def log():
    return list(Change.objects.order_by("pk").values_list("action", "subject"))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (WEEK, WEEK),
        ("24/7", ""),
        (" mon - FRI 8:00 \u2013 12:00, 13:00-00:00;", "Mo-Fr 08:00-12:00,13:00-24:00"),
        ("08:00-18:00; Su off", "Mo-Sa 08:00-18:00"),
        ("Mo-Fr 08:00-18:00; Fr 08:00-12:00", "Mo-Th 08:00-18:00; Fr 08:00-12:00"),
        ("Sa-Mo", "Mo,Sa,Su 00:00-24:00"),
    ],
)
def test_hours_have_one_spelling(typed, expected):
    assert tidy(typed) == expected


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("PH off", "ph.* not a day"),
        ("Mo 8-18", "8-18.* not a span"),
        ("Mo 08:00-25:00", "25:00"),
        ("off", "no time"),
    ],
)
def test_unreadable_hours_name_the_cause(typed, cause):
    with pytest.raises(ValidationError, match=cause):
        tidy(typed)


@pytest.mark.parametrize(
    ("utc", "counts"),
    [  # Brussels goes from UTC+1 to UTC+2 early on Sunday 28 March 2027.
        ("03-25T12:00", False),  # before the first day
        ("03-26T06:59", False),
        ("03-26T07:00", True),
        ("03-26T17:00", False),
        ("03-27T02:00", False),  # Friday has no night
        ("03-28T03:59", True),
        ("03-28T04:00", False),
        ("03-29T03:59", True),  # the last day's night
        ("03-29T10:00", False),
    ],
)
def test_an_area_counts_by_the_clock_of_its_zone(utc, counts):
    area = Area(hours=WEEK, starts_on=date(2027, 3, 26), ends_on=date(2027, 3, 28))
    time = datetime.fromisoformat(f"2027-{utc}Z")
    assert area.counts_at(time, ZoneInfo("Europe/Brussels")) is counts


def test_an_answer_outside_the_hours_is_kept_as_outside(area_set, built, van):
    now = timezone.now()
    area_set.areas.filter(name="Zoo").update(hours=f"{(now.hour + 2) % 24}:00-{now.hour}:00")
    area_set.areas.filter(name="Park").update(hours=f"{now.hour}:00-{(now.hour + 2) % 24}:00")
    van.send(report(built, ZOO, now), report(built, PARK, now))
    read_pending()
    assert outcomes() == [None, "Park"]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_schedule_survives_export_and_import(db, kind):
    source = apply(planned(feature(polygon(), name="A", **SCHEDULE), feature(point(), radius=99)))
    data = "".join(FORMATS[kind](source)).encode()
    areas = apply(prepare("copy", data, f"areas.{kind}", Options())).areas
    assert list(areas.values_list("hours", "starts_on", "ends_on")) == [
        (WEEK, date(2027, 3, 1), date(2027, 3, 31)),
        ("", None, None),
    ]


def test_importing_again_keeps_unstated_hours_and_lifts_blank_ones(db):
    apply(planned(feature(polygon(), name="A", **SCHEDULE)))
    assert not planned(feature(polygon(), name="A")).changes_anything
    apply(planned(feature(polygon(), name="A", active_hours="")))
    assert Area.objects.get().hours == ""
    assert log() == [("created", "city"), ("created", "A"), ("changed the active hours of", "A")]


def test_a_feature_with_an_ambiguous_date_is_skipped(db):
    plan = planned(feature(polygon(), ends_on="03/04/2027"), feature(point(), radius=99))
    assert len(plan.added) == 1
    assert "03/04/2027" in plan.notes[0].reason


def test_rings_share_a_schedule_and_each_change_is_logged(area_set):
    values = {"name": "F", "geometry": point(), "radius": 900, "rings": 2}
    outer = editing.create(area_set, values)
    editing.update(area_set, outer.pk, outer.version, {"hours": WEEK})
    assert area_set.areas.filter(hours=WEEK).count() == 2
    editing.delete(area_set, outer.pk)
    actions = ("created", "changed the active hours of", "deleted")
    assert log() == [(action, f"F, ring {n}") for action in actions for n in (1, 2)]


def test_the_api_saves_a_schedule_and_refuses_a_bad_one(area_set):
    client, url = APIClient(), f"/api/v1/sets/{area_set.pk}/areas"
    client.force_login(User.objects.create(username="ed", role="editor"))

    def post(**changes):
        return client.post(url, feature(polygon(), name="A", **SCHEDULE | changes), format="json")

    assert post().json()["properties"].items() >= SCHEDULE.items()
    assert "is not a day" in post(active_hours="weekdays").json()["error"]["message"]
    assert "before the first" in post(ends_on="2027-01-01").json()["error"]["message"]
