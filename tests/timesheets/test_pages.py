import html
import io
import re
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest
from django.utils import timezone

from areas.presence.periods import Period
from frontend.timeline import days_of

WEEK = "first=2026-03-23&last=2026-03-29"


@pytest.fixture
def get(city, as_role):
    viewer = as_role("viewer")
    return lambda path, root="": viewer.get(f"{root}/sets/{city.pk}/{path}")


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def test_the_page_adds_up_marks_and_keeps_names_as_text(get, visit):
    visit("<b>Van 10", "Zoo", "2026-03-24 07:00", 2, "timeout")
    visit("<b>Van 10", "Park", "2026-03-24 08:00", 1.5)
    van = visit("<b>Van 2", "Zoo", "2026-03-25 22:00", 1.25, "").device
    page = words(get(f"timesheet?{WEEK}"))
    assert "<b>Van 2 1:00 + 0:15 1:15 <b>Van 2 at Zoo 1:00 + 0:15 1:15 <b>Van 10 * 2:30" in page
    assert "at Park 1:30 1:30" in page and "All 2 devices 2:30 1:00 0:15 3:45" in page
    one = words(get(f"timesheet?{WEEK}&device={van.pk}"))
    assert "Wed 25 Mar Zoo overnight 23:00 24:00 1:00 Thu 26 Mar Zoo still there 00:00" in one
    assert "Total <b>Van 2 + 1:15 1:15" in words(get("timesheet?first=2026-03-01&last=2026-04-05"))
    file = get(f"timesheet/hours.csv?{WEEK}&device={van.pk}").getvalue()
    assert file.count(b"Van 2") == 2 and b"Van 10" not in file


def test_the_page_opens_on_this_week_and_moves_by_weeks_or_months(get, city):
    period = get("timesheet").context["period"]
    assert period.first.weekday() == 0 and len(period.dates()) == 7
    assert timezone.localdate(timezone=city.zone) in period.dates()
    assert "first=2026-03-16&amp;last=2026-03-22" in get(f"timesheet?{WEEK}").text
    march = get("timesheet?first=2026-03-01&last=2026-03-31").text
    assert "first=2026-02-01&amp;last=2026-02-28" in march


def test_many_devices_are_paged_and_those_without_visits_are_listed(get, city):
    for n in range(1, 53):
        city.devices.create(name=f"Van {n}", revoked_at=timezone.now() if n == 7 else None)
    assert "Total Van 52 0:00 All 51 devices, 0 with visits on all pages" in words(
        get(f"timesheet?{WEEK}&page=2")
    )


@pytest.mark.parametrize(
    ("query", "on_page", "in_api"),
    [
        ("first=2026-03-02&last=2026-03-01", "swap them", "swap them"),
        ("last=9999-12-31", "years 2000 to 2999", "years 2000 to 2999"),
        ("group=99", "not in this set", "no group 99"),
        ("device=x", "not in this set", "Give the id"),
    ],
)
def test_a_wrong_choice_is_named(get, query, on_page, in_api):
    assert on_page in get(f"timesheet?{query}").text
    assert get(f"timesheet/hours.xlsx?{query}").status_code == 400
    refused = get(f"timesheet?{query}", "/api/v1")
    assert refused.status_code == 400 and in_api in refused.text


def test_the_api_lists_devices_with_their_rows(get, visit):
    zoo = visit("b", "Zoo", "2026-03-24 07:00", 2, "timeout")
    park = visit("b", "Park", "2026-03-24 08:00", 1.5).area
    other = visit("a", "Zoo", "2026-03-24 07:00", 1).device
    page = get(f"timesheet?{WEEK}&limit=1", "/api/v1").json()
    (item,) = page["results"]
    assert (item["device"]["name"], item["hours"], item["days"]) == ("b", 2.5, {"2026-03-24": 2.5})
    assert item["rows"][0] == {
        "day": "2026-03-24",
        "area": {"id": zoo.area_id, "name": "Zoo"},
        "arrived": "2026-03-24T08:00:00+01:00",
        "left": "2026-03-24T10:00:00+01:00",
        "hours": 2,
        "ended": "silent",
    }
    rest = get(f"timesheet?{page['next'].partition('?')[2]}", "/api/v1").json()
    assert ([item["hours"] for item in rest["results"]], rest["next"]) == ([1], None)
    query = f"{WEEK}&device={other.pk}&device={zoo.device_id}&area={park.pk}"
    assert get(f"timesheet.csv?{query}", "/api/v1").getvalue().count(b"\n") == 2
    assert get(f"timesheet.xlsx?{query}", "/api/v1").content.startswith(b"PK")


@pytest.mark.parametrize(
    ("minutes", "end", "said"),
    [
        (0, "", "Where it is now Zoo since 08:00 on Tuesday 24 March"),
        (0, "left", "Elsewhere , in none of the areas It left Zoo at 10:00 on Tuesday 24 March"),
        (10, "", "so it may have moved. Zoo since 08:00"),
        (90, "", "is not known. It was last seen at Zoo at 10:00"),
        (90, "timeout", "is not known. It was last seen at Zoo at 10:00"),
    ],
)
def test_a_device_page_says_where_it_is(get, van, visit, minutes, end, said):
    visit("van", "Zoo", "2026-03-24 07:00", 2, end)
    van.device.area_set.devices.update(last_report_at=timezone.now() - timedelta(minutes=minutes))
    assert said in words(get(f"devices/{van.device.pk}?until=nonsense"))


def test_the_timeline_lays_out_visits_misses_and_silences(get, city, visit):
    zoo = visit("van", "Zoo", "2026-03-24 05:00", 6, "timeout")
    visit("van", "Park", "2026-03-24 08:00", 1.5)
    van = zoo.device
    for kind, day, hour, more in [
        ("silent", 20, 0, {}),
        ("back", 23, 5, {}),
        ("silent", 24, 11, {}),
        ("missed", 25, 5, {"area": zoo.area, "reason": "silent"}),
        ("back", 25, 17, {}),
    ]:
        time = datetime(2026, 3, day, hour, tzinfo=UTC)
        city.events.create(device=van, type=kind, time=time, **more)
    days = days_of(van, Period(date(2026, 3, 23), date(2026, 3, 26), city.zone))[::-1]
    assert [(bar.stretch, bar.lane) for bar in days[1].bars] == [((25, 25), 0), ((37.5, 6.25), 1)]
    assert [day.silences for day in days] == [[(0, 25)], [(50, 50)], [(0, 75)], []]
    assert [day.misses for day in days] == [[], [], [25], []]
    page = get(f"devices/{van.pk}?until=2026-03-26")
    assert "06:00 missed It was expected at Zoo, and was silent. 18:00 back" in words(page)
    assert "06:00 to 12:00 Zoo fell silent 6:00 hours" in words(page)
    assert "?until=2026-03-19" in page.text and "?until=2026-04-02" in page.text


def test_a_depots_timesheet_totals_those_who_came_on_the_page_and_in_excel(get, city, visit):
    for day in range(23, 28):
        zoo = visit("a", "Zoo", f"2026-03-{day} 07:00", 1224 / 3600).area
    visit("b", "Zoo", "2026-03-24 07:00", 1)
    away = visit("c", "Park", "2026-03-24 07:00", 1).device
    query = f"{WEEK}&area={zoo.pk}"
    page = words(get(f"timesheet?{query}"))
    assert "a 0:20 0:20 0:20 0:20 0:20 1:42" in page and "rounded to the nearest minute" in page
    assert "All 2 devices 0:20 1:20 0:20 0:20 0:20 2:42" in page
    named = f"timesheet?{query}&device={away.pk}&device={city.devices.get(name='b').pk}"
    assert "c 0:00 All 2 devices, 1 with visits 1:00 1:00" in words(get(named))

    def summary(*path):
        return openpyxl.load_workbook(io.BytesIO(get(*path).content))["Summary"]

    ours = summary(f"timesheet/hours.xlsx?{query}")
    assert (ours["A7"].value, ours["K7"].value) == ("All 2 devices", pytest.approx(2.7))
    assert ours.auto_filter.ref == "A1:L5"
    as_released = summary(f"timesheet.xlsx?{query}", "/api/v1")
    assert [row[0] for row in as_released.values] == ["Device", "a", "a", "b", "b", "c"]
