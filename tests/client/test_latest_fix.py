from datetime import UTC, datetime

import pytest

from protocol.client.live.latest_fix import Latest
from protocol.client.live.owner_messages import Notes
from protocol.formats.fixes import SourceFix

HOUR, DAY = 3600, 86_400


@pytest.fixture
def phone(machine):
    class Phone:
        latest = Latest(DAY, Notes())

        def fix(self, lat, ago=0, accuracy=10):
            return SourceFix(lat, 4, accuracy, datetime.fromtimestamp(machine.true - ago, UTC))

        def send(self, *args, is_stored=False, **more):
            self.latest.offer([self.fix(*args, **more)], is_stored=is_stored)

        def after(self, seconds=0):
            machine.wait(seconds)
            return (position := self.latest.locate()) and position[0]

    return Phone()


def test_a_parked_phone_is_reported_for_a_day_from_its_fix_and_no_longer(phone):
    phone.send(50, ago=HOUR)
    assert [phone.after(23 * HOUR - 1), phone.after(2)] == [50, None]


def test_the_newest_good_fix_wins_in_any_order(phone):
    phone.latest.offer([phone.fix(52, 5, accuracy=900), phone.fix(51, 10), phone.fix(50, 20)])
    phone.send(49, ago=15)
    assert phone.after() == 51


def test_a_late_fix_does_not_replace_a_newer_one_in_a_steady_stream(phone):
    for _ in range(5):
        phone.after(20)
        phone.send(51)
    phone.send(50, ago=3)
    assert phone.after() == 51


def test_a_backlog_from_last_week_is_not_the_present(phone):
    for step in range(100):
        phone.send(50, ago=7 * DAY - 60 * step)
        assert phone.after(1) is None


@pytest.mark.parametrize("behind", [-400 * DAY, -HOUR, HOUR, 400 * DAY])
def test_a_clock_that_goes_wrong_is_followed_by_the_second_message(phone, behind):
    phone.send(49)
    for lat in (50, 51):
        phone.after(60)
        phone.send(lat, ago=behind)
    assert [phone.after(DAY - 1), phone.after(2)] == [51, None]


def test_a_time_in_the_future_does_not_shut_out_true_ones(phone):
    phone.send(50, ago=-400 * DAY)
    phone.send(51)
    assert phone.after() == 51


@pytest.mark.parametrize("lat", [50, 50.009, 50.09, -50])
def test_where_a_vague_fix_lies_makes_no_difference(phone, lat):
    phone.send(50)
    phone.send(lat, accuracy=1000)
    assert [phone.after(301), phone.after(DAY - 302), phone.after(2)] == [50, 50, None]


@pytest.mark.parametrize("ago", [2 * DAY, -2 * DAY])
def test_a_retained_message_is_no_sign_of_life(phone, ago):
    for _ in range(3):
        phone.send(50, ago=ago, is_stored=True)
        assert phone.after(60) is None
