import csv
import io
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from areas.common.errors import Refusal
from areas.webhooks import actions, tasks
from areas.webhooks.models import Webhook
from areas.webhooks.notices import weekly
from tests.mail import text_of

MONDAY_AT_SEVEN = datetime(2031, 7, 7, 5, tzinfo=UTC)


@pytest.fixture
def sheet(fleet, mail):
    for name, day in (("Van 1", 1), ("Van 2", 1), ("Van 1", 7)):
        start = datetime(2031, 7, day, 1, tzinfo=UTC)
        end = start + timedelta(minutes=90)
        fleet.set.visits.create(
            device=fleet.set.devices.get_or_create(name=name)[0],
            area=fleet.set.areas.get(name="Zoo"),
            **dict.fromkeys(("entered_at", "confirmed_at"), start),
            **dict.fromkeys(("last_seen_at", "exited_at", "received_at"), end),
            end="left",
            seconds=5400,
        )
    limit = [fleet.set.devices.get(name="Van 1").pk]
    return actions.add_notice(
        fleet.set, "email", mail.destination(), event_types=[], timesheet=True, device_ids=limit
    )


def tick(fleet, now):
    fleet.now = now
    tasks.queue_timesheets()
    fleet.work()


def test_last_week_comes_once_on_monday_morning_within_its_limits(fleet, sheet, mail):
    fleet.happen(device="Van 1")
    tick(fleet, MONDAY_AT_SEVEN - timedelta(minutes=1))
    assert mail.messages == []
    for later in (0, 1, 6 * 24 * 60):
        tick(fleet, MONDAY_AT_SEVEN + timedelta(minutes=later))
    [message] = mail.messages
    assert message["Subject"] == "The timesheet from Monday 30 June to Sunday 6 July is ready."
    table, book = (part.get_payload(decode=True) for part in message.iter_attachments())
    assert table.startswith(b"\xef\xbb\xbfdevice,")
    [row] = csv.DictReader(io.StringIO(table.decode("utf-8-sig")))
    assert (row["device"], row["day"], float(row["hours"])) == ("Van 1", "2031-07-01", 1.5)
    cells = {cell for row in openpyxl.load_workbook(io.BytesIO(book)).active.values for cell in row}
    assert "Van 1" in cells and "Van 2" not in cells


def test_two_schedulers_queue_it_once(fleet, sheet, monkeypatch):
    fleet.now, atomic = MONDAY_AT_SEVEN, weekly.transaction.atomic

    def after_the_other():
        monkeypatch.setattr(weekly.transaction, "atomic", atomic)
        weekly.queue_due()
        return atomic()

    monkeypatch.setattr(weekly.transaction, "atomic", after_the_other)
    weekly.queue_due()
    assert sheet.deliveries.count() == 1


def test_a_server_that_was_down_on_monday_sends_it_later(fleet, sheet, mail):
    tick(fleet, MONDAY_AT_SEVEN + timedelta(days=2))
    assert "30 June to Sunday 6 July" in mail.messages[0]["Subject"]


def test_it_keeps_to_seven_when_the_clocks_go_back(fleet, sheet, mail):
    Webhook.objects.update(timesheet_monday="2031-10-20")
    tick(fleet, datetime(2031, 10, 27, 5, 59, tzinfo=UTC))
    assert mail.messages == []
    tick(fleet, datetime(2031, 10, 27, 6, tzinfo=UTC))
    assert len(mail.messages) == 1


def test_one_that_is_too_large_comes_as_a_link(fleet, sheet, mail, monkeypatch, admin_login):
    monkeypatch.setattr(weekly, "MOST_BYTES", 100)
    tick(fleet, MONDAY_AT_SEVEN)
    [message] = mail.messages
    assert "too large to attach" in text_of(message) and not list(message.iter_attachments())
    page = admin_login.get(text_of(message).split("geo.example.org")[1])
    assert 'value="2031-06-30"' in page.text and 'value="2031-07-06"' in page.text


def test_only_mail_carries_it_and_a_notice_must_say_something(fleet, sheet):
    with pytest.raises(Refusal, match="Only an e-mail"):
        actions.add_notice(fleet.set, "telegram", {"token": "1:a", "chat": "1"}, timesheet=True)
    with pytest.raises(Refusal, match="never say anything"):
        actions.change_webhook(sheet, timesheet=False)
