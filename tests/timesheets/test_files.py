import csv
import io
import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from areas.common.errors import Refusal
from areas.presence.periods import Period
from areas.presence.selection import Selection
from areas.timesheets import workbook
from areas.timesheets.files import attachments
from areas.timesheets.sheet import Timesheet
from areas.timesheets.summary import Summary

MARCH = date(2026, 3, 23), date(2026, 3, 29)


def lines(area_set, days=MARCH, **selection):
    return attachments(area_set, *days, **selection)[0][1].decode().splitlines()[1:]


def export(*arguments):
    out, err = io.StringIO(), io.StringIO()
    call_command("export_timesheet", "city", *arguments, stdout=out, stderr=err)
    return out.getvalue().splitlines(), err.getvalue()


def test_visits_are_clipped_split_marked_and_in_natural_order(city, visit):
    visit("Van 10", "Zoo", "2026-03-28 21:00", 30, "timeout")
    visit("Van 2", "Zoo", "2026-03-20 10:00", 62.5)
    visit("Van 2", "Park", "2026-03-24 22:00", 1, "timeout")
    visit("Van 2", "Park", "2026-03-26 08:00", 0, "")
    visit("Van 3", "Zoo", "2026-03-22 22:00", 1)
    assert lines(city) == [
        "Van 2,2026-03-23,Zoo,2026-03-23T00:00:00+01:00,2026-03-23T01:30:00+01:00,1.5000,left",
        "Van 2,2026-03-24,Park,2026-03-24T23:00:00+01:00,2026-03-25T00:00:00+01:00,1.0000,silent",
        "Van 2,2026-03-26,Park,2026-03-26T09:00:00+01:00,2026-03-26T09:00:00+01:00,0.0000,open",
        "Van 10,2026-03-28,Zoo,2026-03-28T22:00:00+01:00,2026-03-29T00:00:00+01:00,2.0000,midnight",
        "Van 10,2026-03-29,Zoo,2026-03-29T00:00:00+01:00,2026-03-30T00:00:00+02:00,"
        "23.0000,midnight",
    ]


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Europe/Brussels", date(2026, 10, 23)),
        ("America/Santiago", date(2026, 9, 4)),  # its midnight is skipped
        ("America/Santiago", date(2026, 4, 2)),
        ("America/Havana", date(2026, 10, 30)),  # its midnight comes twice
        ("America/St_Johns", date(2026, 3, 6)),
        ("Pacific/Apia", date(2011, 12, 28)),  # a whole day is skipped
    ],
)
def test_hours_agree_with_walking_through_overlapping_visits(city, visit, zone, first):
    city.time_zone, rng, step = zone, random.Random(3), timedelta(minutes=15)
    period = Period(first, first + timedelta(days=4), ZoneInfo(zone))
    by_area, anywhere = Counter(), set()
    for device, area in [(device, area) for device in "ab" for area in ("Zoo", "Park")]:
        now = period.start - 50 * step
        while now < period.end + 50 * step:
            steps = rng.choice([1, 3, 12, 40, 200])
            visit(device, area, now.isoformat(), steps / 4)
            for moment in (now + n * step for n in range(steps)):
                if (day := moment.astimezone(period.zone).date()) in period.dates():
                    by_area[device, str(day), area] += 0.25
                    anywhere.add((day, device, moment))
            now += (steps + rng.choice([1, 3, 30])) * step
    printed = Counter()
    for device, day, area, *times, hours, _ in csv.reader(lines(city, (first, period.last))):
        printed[device, day, area] += float(hours)
        arrived, left = map(datetime.fromisoformat, times)
        assert left - arrived == timedelta(hours=float(hours)) > timedelta()
        assert [time.astimezone(period.zone).isoformat() for time in (arrived, left)] == times
    assert printed == by_area
    quarters = Counter(day for day, _, _ in anywhere)
    totals = Summary(Timesheet(city, period, Selection())).totals()
    assert totals == [quarters[day] * 900 for day in period.dates()]


def test_a_selection_takes_devices_that_are_named_or_in_the_groups(city, visit):
    a, b, _ = (visit(name, "Zoo", "2026-03-24 08:00", 1).device for name in "abc")
    park = visit("a", "Park", "2026-03-24 10:00", 1).area
    b.group = city.groups.create(name="North")
    b.save()
    both = {"device_ids": [a.pk], "group_ids": [b.group_id]}
    assert [line[0] for line in lines(city, **both)] == ["a", "a", "b"]
    assert [line[:17] for line in lines(city, area_ids=[park.pk], **both)] == ["a,2026-03-24,Park"]
    assert lines(city, group_ids=[city.groups.create(name="Empty").pk]) == []


def test_the_workbook_has_real_dates_and_numbers_and_names_stay_text(city, visit):
    name = '=1+1, "<b>" & co'
    visit(name, "Zoo", "2026-03-24 07:00", 2, "timeout")
    visit(name, "Park", "2026-03-24 08:00", 1.5)
    (_, text), (file_name, content) = attachments(city, *MARCH)
    assert list(csv.reader(text.decode().splitlines()))[1][0] == "'" + name
    assert file_name == "city timesheet 2026-03-23 to 2026-03-29.xlsx"
    book, day = openpyxl.load_workbook(io.BytesIO(content)), datetime(2026, 3, 24)
    at = day.replace
    assert list(book["Visits"].values)[1] == (
        name,
        day,
        "Zoo",
        at(hour=8),
        at(hour=10),
        2,
        "silent",
    )
    assert book["Visits"]["A2"].data_type == book["Summary"]["A2"].data_type == "s"
    assert [(row[2], row[4], row[10]) for row in book["Summary"].values] == [
        ("Area", day, "Total"),
        ("All areas", 2.5, 2.5),
        ("Park", 1.5, 1.5),
        ("Zoo", 2, 2),
    ]


def test_a_workbook_too_long_to_open_is_refused(city, visit, monkeypatch):
    visit("a", "Zoo", "2026-03-24 07:00", 72)
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    with pytest.raises(Refusal, match="has 4 rows"):
        attachments(city, *MARCH)


def test_the_command_prints_six_columns_for_the_last_30_days(city, visit):
    today = timezone.localdate(timezone=city.zone)
    for back in (30, 29):
        visit("van", "Zoo", f"{today - timedelta(days=back)} 09:00", 1.25, "timeout")
    (header, row), note = export()
    assert header == "device,day,area,arrived,left,hours"
    device, day, area, arrived, _, hours = row.split(",")
    assert (device, day, area, hours) == ("van", str(today - timedelta(days=29)), "Zoo", "1.2500")
    assert datetime.fromisoformat(arrived).astimezone(UTC).hour == 9
    assert "1 ended in silence" in note
    rows, note = export("--ended", f"--first={today - timedelta(days=40)}", "--device=van")
    assert ([row.split(",")[6] for row in rows], note) == (["ended", "silent", "silent"], "")
    assert export("--area=Park") == ([header], "")


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--first=3/4/2026", "is no day"),
        ("--last=0001-01-01", "in the years 2000"),
        ("--first=2001-01-01", "at most 366 days"),
        ("--group=North", "no group 'North'"),
    ],
)
def test_the_command_says_what_is_wrong(city, argument, message):
    with pytest.raises(CommandError, match=message):
        export(argument)
