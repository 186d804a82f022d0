"""What the server does to its devices, by being away or changing its mind, raises no alarm."""

import pytest

from areas.devices import liveness
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.presence import outages, tasks
from areas.presence.models import Watch
from tests.expectations.test_misses import CLOSE, EIGHT, MINUTE, morning  # noqa: F401
from tests.world import enrolled

pytestmark = pytest.mark.usefixtures("db")
B01 = pytest.mark.parametrize(
    "morning", [{"report_interval": 90, "silence_timeout": 30}], indirect=True
)


@pytest.fixture
def day(morning):  # noqa: F811
    return morning


def state(day, device=None):
    """Python and SQL must agree on it."""
    day.area_set.refresh_from_db()
    row, judge = Device.objects.filter(pk=(device or day.van.device).pk), Liveness.of(day.area_set)
    [found] = [name for name in liveness.STATES if row.filter(judge.having(name))]
    assert judge.state(row.get()) == found
    return found


def serve_until(day, time):
    """With a web server that has given its signs of life all along."""
    day.now = time
    Watch.objects.update(listened_at=day.at(time - 5))
    outages.note_listening()
    day.look(time)


def shorten(day, seconds):
    day.area_set.report_interval = seconds
    day.area_set.save()


@pytest.mark.parametrize("comes", [True, False])
def test_verdict_waits_for_a_van_that_was_silent_before_the_outage(day, comes):
    day.expect()
    day.tick(0, None)
    day.look(40 * MINUTE)
    assert day.alerts() == [("silent", 0)]
    day.observe("Zoo" if comes else None, EIGHT - MINUTE)
    day.now = 2 * EIGHT
    tasks.raise_alerts()
    day.look(2 * EIGHT + 20)
    assert day.missed() == []
    day.flush()
    day.look(2 * EIGHT + 5 * MINUTE)
    assert day.missed() == ([] if comes else [("van", "elsewhere", EIGHT)])


@pytest.mark.parametrize("morning", [{"report_interval": 1800}], indirect=True)
def test_verdict_waits_after_an_outage_for_a_long_interval(day):
    day.expect()
    day.now = 2 * EIGHT
    tasks.raise_alerts()
    day.look(2 * EIGHT + 29 * MINUTE)
    assert day.missed() == []
    day.look(4 * EIGHT)
    assert len(day.missed()) == 1


@pytest.mark.parametrize("returns", [True, False])
def test_absent_web_server_makes_nobody_silent_or_missed(day, returns):
    day.expect()
    day.tick(0, None)
    serve_until(day, 10)
    for minutes in (20, 40, 66, 90, 120):
        day.look(minutes * MINUTE)
    assert (day.alerts(), day.missed(), state(day)) == ([], [], "late")
    outages.note_listening()
    if returns:
        day.observe("Zoo", EIGHT)
        day.tick(120 * MINUTE + 15, "Zoo")
    serve_until(day, 125 * MINUTE)
    wrong = ([], []) if returns else ([("silent", 0)], [("van", "silent", EIGHT)])
    assert (day.alerts(), day.missed()) == wrong


def test_short_restart_of_everything_at_the_deadline_is_an_outage_too(day):
    day.expect()
    serve_until(day, CLOSE - 20)
    day.now = CLOSE + 20
    outages.note_listening()
    tasks.raise_alerts()
    assert day.missed() == []
    serve_until(day, CLOSE + 5 * MINUTE)
    assert len(day.missed()) == 1


@pytest.mark.parametrize("morning", [{"report_interval": 2, "silence_timeout": 10}], indirect=True)
def test_absent_web_server_is_noticed_before_a_short_timeout_ends(day):
    day.tick(0, "Zoo")
    serve_until(day, 1)
    for time in range(2, 40, 2):
        day.look(time)
    assert (day.raised(), day.alerts()) == (["Zoo enter"], [])


def test_idle_web_server_is_not_an_absent_one(day):
    day.tick(0, None)
    serve_until(day, 31 * MINUTE)
    assert (day.alerts(), outages.last_outage()) == ([("silent", 0)], None)


@B01
@pytest.mark.parametrize("intervals", [[5], [20, 5]])
def test_device_keeps_the_old_interval_until_it_hears_of_a_shorter_one(day, intervals):
    day.tick(0, "Zoo")
    for seconds in intervals:
        day.now += 1
        shorten(day, seconds)
    day.look(89)
    assert state(day) == "reporting"
    for time in (90, 95, 100):
        day.tick(time, "Zoo")
    day.look(101)
    assert (day.raised(), day.alerts(), state(day)) == (["Zoo enter"], [], "reporting")
    day.look(140)
    assert (day.visits(), day.alerts()) == ([("Zoo", 0, 100)], [("silent", 100)])


@B01
def test_queue_made_at_the_old_interval_is_one_visit(day):
    day.tick(0, "Zoo")
    day.now = 1
    shorten(day, 5)
    for time in range(90, 900, 90):
        day.observe("Zoo", time)
    day.tick(900, "Zoo")
    assert day.visits() == [("Zoo", 0, None)]


@B01
def test_shorter_interval_holds_at_once_for_a_new_device_and_excuses_no_dead_one(day):
    day.tick(0, "Zoo")
    day.now = 1
    shorten(day, 5)
    day.now = 2
    bus = enrolled(day.area_set, "bus").device
    Device.objects.filter(pk=bus.pk).update(enrolled_at=day.at(2), last_report_at=day.at(3))
    day.look(60)
    assert (state(day), state(day, bus)) == ("reporting", "silent")
    day.look(330)
    assert (state(day), day.visits()) == ("silent", [("Zoo", 0, 0)])
