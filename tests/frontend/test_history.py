import csv
import html
import re
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from areas.deletion.devices import erase_history
from areas.presence import tallies
from areas.presence.event_types import TYPES
from tests.access.test_routes import TABLE, address, client_of, network, world  # noqa: F401
from tests.timesheets.conftest import city, visit  # noqa: F401

DAY = "first=2026-03-24&last=2026-03-24"
BOM = b"\xef\xbb\xbf"


@pytest.fixture
def get(city, as_role):  # noqa: F811
    viewer = as_role("viewer")
    return lambda path: viewer.get(f"/sets/{city.pk}/{path}")


@pytest.fixture
def add(visit):  # noqa: F811
    return visit


def words(text):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def listed(response):
    return [words(row) for row in re.findall(r"(?s)<tr>\s*<td.*?</tr>", response.text)]


def downloaded(get, query):
    text = get(f"reports/events/chosen.csv?{query}").getvalue().decode("utf-8-sig")
    return list(csv.reader(text.splitlines()))[1:]


def test_who_was_at_the_depot_on_one_of_the_sets_days(get, add):
    """Brussels is an hour ahead, so the day runs from 23:00 to 23:00 in UTC."""
    zoo = add("until midnight", "Zoo", "2026-03-23 22:00", 1).area
    add("<b>overnight", "Zoo", "2026-03-23 22:30", 1.25, "timeout")
    add("for days", "Zoo", "2026-03-20 10:00", 120, "")
    add("at midnight", "Zoo", "2026-03-23 23:00", 0)
    add("next day", "Zoo", "2026-03-24 23:00", 1)
    add("elsewhere", "Park", "2026-03-24 10:00", 1)
    zoo.delete()
    page = get(f"reports/events?{DAY}&area={zoo.pk}")
    assert [row.replace(" 2026", "") for row in listed(page)] == [
        "Tue 24 Mar, 00:00 to 00:00 at midnight Zoo deleted visit of under a minute",
        "Mon 23 Mar, 23:30 to Tue 24 Mar, 00:45 <b>overnight Zoo deleted "
        "visit of 1 h 15 min by silence",
        "Fri 20 Mar, 11:00 to Wed 25 Mar, 11:00 for days Zoo deleted visit of 120 h not ended",
    ]
    assert "3 visits by 3 devices. 2 visits began earlier." in words(page.text)
    before = downloaded(get, f"first=2026-03-23&last=2026-03-23&area={zoo.pk}")
    assert [row[3] for row in before] == ["<b>overnight", "until midnight", "for days"]
    times = ["2026-03-23T23:30:00+01:00", "2026-03-24T00:45:00+01:00", "4500"]
    assert before[0][:7] == [*times, "<b>overnight", "Zoo (deleted)", "visit", "timeout"]
    assert "at midnight" in get(f"timesheet?{DAY}&area={zoo.pk}").text
    assert "latest before that was on 25 March 2026" in words(
        get("reports/events?first=2026-04-01&last=2026-04-01").text
    )


def test_the_pages_and_the_file_hold_the_same_rows_once_each(get, add, area_set):
    north, noon = area_set.groups.create(name="North"), datetime(2026, 3, 24, 12, tzinfo=UTC)
    for n in range(40):  # many share an instant, and visits and events share ids
        stay = add(f"Van {n}", "Zoo", f"2026-03-24 {11 + n % 2}:00", 1)
        area_set.events.create(device=stay.device, type="silent", time=noon)
    area_set.devices.exclude(name="Van 7").update(group=north)
    erase_history(area_set.devices.get(name="Van 8"))
    query = f"{DAY}&group={north.pk}"
    rows = [row for n in (1, 2) for row in get(f"reports/events?{query}&page={n}").context["page"]]
    file = [(row[3], row[5]) for row in downloaded(get, query)]
    assert [(row.device, row.type) for row in rows] == file
    vans = [f"Van {n}" for n in range(40) if n not in (7, 8)]
    assert sorted(file) == sorted((van, kind) for van in vans for kind in ("visit", "silent"))
    for shown, kind in (("visits", "visit"), ("alerts", "silent")):
        assert [row[5] for row in downloaded(get, f"{query}&show={shown}")] == [kind] * 38
        assert len(listed(get(f"reports/events?{query}&show={shown}"))) == 38


def test_every_cause_is_worded_as_the_table_of_events_has_it(get, add, area_set):
    for n, (kind, reason) in enumerate((k, r) for k in TYPES for r in TYPES[k].by_reason):
        stay = add("van", "Zoo", f"2026-03-24 10:{n:02}", 0)
        owners = {"device": stay.device, "area": stay.area, "entered_at": stay.entered_at}
        area_set.events.create(type=kind, reason=reason, time=stay.entered_at, **owners)
    rows = listed(get(f"reports/events?{DAY}&show=events"))
    assert rows[-1].endswith("van Zoo arrived")
    assert sum(row.endswith("van Zoo ended a visit area closed") for row in rows) == 1
    area_set.visits.update(start="opened", end="moved")
    assert listed(get(f"reports/events?{DAY}"))[0].endswith("area opened area moved")


@pytest.mark.parametrize("query", ["area=99", "device=x", "show=x", "first=2026-13-01"])
def test_a_wrong_choice_lists_nothing(get, add, query):
    add("van", "Zoo", f"{timezone.now():%Y-%m-%d %H:%M}", 0)
    page = get(f"reports/events?{query}")
    assert "errorlist" in page.text and listed(page) == []
    assert get(f"reports/events/chosen.csv?{query}").status_code == 400


def test_hits_over_time_names_the_deleted_areas_that_it_counts(get, area_set, van):
    then, (park, zoo) = timezone.now() - timedelta(minutes=5), area_set.areas.order_by("name")
    for n, area in enumerate((zoo, zoo, park)):
        hit = {"observed_at": then, "received_at": then, "area": area, "report_id": n}
        tallies.add([area_set.outcomes.create(device=van.device, **hit)])
    zoo.delete()
    poll = get("live.json?window=1h").json()
    assert poll["counts"] == {str(zoo.pk): 2, str(park.pk): 1}
    assert [(area["id"], area["name"]) for area in poll["deleted"]] == [(zoo.pk, "Zoo")]
    assert sum(hits for _, hits in poll["series"]) == 3


def test_the_dashboards_csv_is_marked_for_excel_and_the_apis_is_not(world):  # noqa: F811
    admin, ids = client_of(world, "admin"), world.ids | {"kind": "csv"}
    routes = [route for route in TABLE if re.search(r"csv$|<kind>$|/export$|/history$", route)]
    files = {route: admin.get(address(route, ids)) for route in routes}
    files = {
        route: file.getvalue() for route, file in files.items() if "csv" in file["Content-Type"]
    }
    assert len(files) >= 12
    for route, content in files.items():
        assert content.count(BOM) == content.startswith(BOM) == (not route.startswith("/api/"))
