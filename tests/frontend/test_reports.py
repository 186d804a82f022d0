from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from areas.presence import tallies
from tests.presence.test_statistics import add_visit
from tests.world import ZOO, add_area

PAGES = ["reports/areas", "reports/times", "reports/events"]
FILES = [f"reports/{n}.csv" for n in ("by-area", "by-day", "by-hour", "hits", "events", "visits")]
FILES += ["reports/events/chosen.csv"]


@pytest.fixture
def get(as_role, area_set):
    client = as_role("viewer")

    def text(path, status=200):
        response = client.get(f"/sets/{area_set.pk}/{path}")
        assert response.status_code == status
        assert response.streaming == (".csv" in path and status == 200)
        return response.getvalue().decode("utf-8-sig")

    return text


def add_history(area_set, name, end=""):
    device, area = area_set.devices.create(name=name), add_area(area_set, f"At {name}", ZOO)
    then, owners = timezone.now() - timedelta(minutes=5), {"device": device, "area": area}
    add_visit(device, area, then, 60, end)
    area_set.events.create(
        type="exit" if end else "enter", time=then, entered_at=then, reason=end, **owners
    )
    tallies.add([area_set.outcomes.create(observed_at=then, received_at=then, **owners)])
    return area


@pytest.mark.parametrize("path", PAGES)
def test_an_empty_report_says_what_to_do(get, path):
    assert "add or check devices" in get(path)


def test_timeouts_are_marked(get, area_set):
    add_history(area_set, "<b>here")
    assert "by silence" not in get("reports/events")
    add_history(area_set, "silent", "timeout")
    assert "&lt;b&gt;here" in get("reports/events")
    assert ">by silence<" in get("reports/events")


def test_events_go_by_their_time_in_plain_words(get, area_set):
    add_history(area_set, "prompt")
    add_history(area_set, "tardy", "left")
    area_set.events.filter(type="exit").update(time=timezone.now() - timedelta(days=1))
    page = get("reports/events?show=events")
    assert page.index("<td>arrived<") < page.index("<td>left<")


def test_time_inside_is_not_rounded_to_days(get, area_set, van):
    add_visit(van.device, area_set.areas.first(), timezone.now() - timedelta(days=5), 59.5 * 3600)
    assert get("reports/areas").count(">59.5 h<") == 2


def test_a_deleted_area_stays_readable_and_is_marked(get, area_set):
    area = add_history(area_set, "gone")
    area.delete()
    for path in ("reports/areas", "reports/events", f"reports/times?area={area.pk}"):
        assert "At gone" in get(path) and ">deleted<" in get(path)
    assert "At gone,1,1,60,yes\n" in get("reports/by-area.csv")


def test_files_split_a_visit_at_the_sets_midnight(get, area_set, van):
    area_set.time_zone = "Asia/Kolkata"
    area_set.save()
    area = add_area(area_set, "=1+1", ZOO)
    add_visit(van.device, area, datetime(2026, 3, 1, 18, 20, tzinfo=UTC), 1800)
    add_visit(van.device, area_set.areas.first(), datetime(2026, 3, 1, 9, tzinfo=UTC), 5)
    query = f"?first=2026-03-01&last=2026-03-02&area={area.pk}"
    days = ["day,visits,devices,seconds", "2026-03-01,1,1,600", "2026-03-02,0,1,1200"]
    assert get(f"reports/by-day.csv{query}").splitlines() == days
    hours = get(f"reports/by-hour.csv{query}").splitlines()
    assert (hours[1], hours[168]) == ("Monday,0,0,1,1200", "Sunday,23,1,1,600")
    assert get(f"reports/by-area.csv{query}").splitlines()[1:] == ["'=1+1,1,1,1800,no"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("first=2026-03-02&last=2026-03-01", "swap them"),
        ("first=2020-01-01&last=2026-03-01", "at most 366 days"),
        ("first=03/04/2026", "Give a date such as"),
        ("last=9999-12-31", "Give a date such as"),
    ],
)
def test_a_bad_range_is_explained(get, query, message):
    assert message in get(f"reports/areas?{query}")
    assert message in get(f"reports/by-day.csv?{query}", 400)


def test_another_sets_area_is_not_found(get, area_set):
    other = add_area(type(area_set).objects.create(name="other"), "Far", ZOO)
    for asked in (other.pk, "x", "9" * 30):
        get(f"reports/times?area={asked}", 404)


def test_queries_do_not_grow_with_rows(get, area_set):
    def counts():
        found = {}
        for path in [*PAGES, *FILES, "live.json", "live.json?window=30d"]:
            with CaptureQueriesContext(connection) as queries:
                get(path)
            found[path] = len(queries)
        return found

    add_history(area_set, "first")
    add_history(area_set, "second")  # which ends the checklist
    few = counts()
    for number in range(60):
        add_history(area_set, f"van {number}")
    assert counts() == few
    assert "Page 2 of 2" in get("reports/areas?page=2")
