from datetime import UTC, datetime, timedelta

import pytest

from protocol.client.replay import schedule
from protocol.errors import ProtocolError
from protocol.formats.times import parse_times, parse_zone
from protocol.formats.tracks import Point, Track

NOON = datetime(2026, 5, 4, 12, tzinfo=UTC)


def read(*texts, **options):
    return parse_times([(f"Line {n}", text) for n, text in enumerate(texts, 1)], **options)


@pytest.mark.parametrize(
    "text",
    [
        *("2026-05-04T12:00:00.0000000Z", "20260504T120000Z", "1777896000", "1777896000000"),
        *("2026-05-04 14:00+02", "2026-05-04 14:00 GMT+2", "2026-05-04 08:00 EDT"),
        *("2026/05/04 12:00", "04.05.2026 12.00", "4 May 2026 12:00", "04-May-26 12:00"),
        *("May 4th, 2026 at 12:00 p.m.", "May 4, 2026 2 PM CEST", "Mon May  4 12:00:00 UTC 2026"),
        *("Mon, 04 May 2026 07:00:00 -0500", "2026-05-04 14:00 Europe/Brussels"),
        *("Mon May 04 2026 14:00:00 GMT+0200 (Summer Time)", "04/May/2026:12:00:00 +0000"),
        *("Mon, 04.05.2026 12:00", "2026-05-04 12:00 AM -12:00"),
    ],
)
def test_usual_spellings_give_the_same_time(text):
    assert read(text).values == [NOON]


def test_the_column_decides_the_order_of_day_and_month():
    assert read("04/05/2026 12:00", "13/05/2026 12:00").values[0] == NOON
    assert read("5/4/2026 12:00", "", "5/13/2026 12:00").values[:2] == [NOON, None]
    assert read("26/05/04 12:00", date_order="ymd").values == [NOON]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["05/05/2026 12:00", "04/05/2026 12:00"], "Line 2.*--date-order"),
        (["13/05/2026 12:00", "05/13/2026 12:00"], "Line 2.*does not fit"),
        (["2026-05-04 12:00 IST"], "several meanings"),
        (["2026-02-30 12:00"], "does not exist"),
        (["2026-05-04"], "only a date"),
        (["May 4 12:00"], "lacks"),
        (["12:00:00"], "cannot be read"),
        (["1.7779E+09"], "cannot be read"),
    ],
)
def test_unclear_times_are_refused_with_the_cause(texts, cause):
    with pytest.raises(ProtocolError, match=cause):
        read(*texts)


def test_local_times_follow_the_clock_change():
    zone = parse_zone("Europe/Brussels")
    times = read("2026-10-25 02:50", "2026-10-25 02:10", zone=zone)
    assert [f"{when:%H:%M}" for when in times.values] == ["00:50", "01:10"]
    assert "repeat" in times.notices[0] and "UTC" in read("2026-10-25 02:50").notices[0]
    with pytest.raises(ProtocolError, match="skipped"):
        read("2026-03-29 02:30", zone=zone)


@pytest.mark.parametrize(
    ("written", "sent", "notice"),
    [
        ([None, None, None], [-2, -1, 0], "ending now"),
        ([None, -60, 10**8, -40, None], [-61, -60, -50, -40, -39], "3 of 5"),
        ([3600, 3660], [-60, 0], "future"),
    ],
)
def test_points_get_the_times_that_the_notice_states(written, sent, notice):
    points = [Point("Point 1", 1, 1, at and NOON + timedelta(seconds=at)) for at in written]
    fixes, notices = schedule(Track(points, []), NOON)
    assert [(when - NOON).total_seconds() for _, _, when in fixes] == sent
    assert notice in notices[0]
