"""Devices answered in groups get what their views would give, for a fixed number of statements."""

import json
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from areas.api.clients.batched_requests import Call, check_filters, store_reports
from areas.common import throttling
from areas.devices import enrolment, relaying
from areas.devices.models import Device, RefusedReports
from areas.presence import intake_limits
from areas.presence.decryption import read_pending
from areas.presence.models import PendingReport
from tests.world import CURRENT, OUTSIDE, PARK, ZOO, enrolled, outcomes, publish, report


def upload(client, *reports, **fields):
    body = {"reports": reports, "sent_at": timezone.now().isoformat(), **fields}
    return Call(client.token, json.dumps(body).encode(), "")


def statements(work):
    """Without those that only open and close a transaction."""
    with CaptureQueriesContext(connection) as captured:
        work()
    return [query["sql"] for query in captured if "SAVEPOINT" not in query["sql"]]


def test_a_check_gives_the_views_body_and_tag(built, van):
    relaying.offer(van.device, relaying.add_relay("Relais é", "https://relay.test")[0])
    expected = van.get(CURRENT)
    tag = expected["ETag"]
    known = ["", tag, f"W/{tag}", f'"other", {tag}', '"other"']
    replies = check_filters([Call(van.token, b"", each) for each in known])
    assert [reply.status for reply in replies] == [200, 304, 304, 304, 200]
    assert json.loads(replies[0].body) == expected.json()
    assert {(r.headers["ETag"], r.headers["Cache-Control"]) for r in replies} == {
        (tag, expected["Cache-Control"])
    }


def test_a_group_is_stored_with_each_reports_own_device_and_filter(area_set, built, van):
    bus, old = enrolled(area_set, "bus"), report(built, PARK)
    area_set.areas.first().save()
    newer = publish(area_set)
    calls = [
        upload(van, report(newer, ZOO), old),
        upload(bus, report(newer, OUTSIDE)),
        upload(van, old),
    ]
    replies = store_reports(calls)
    assert [(r.status, json.loads(r.body)) for r in replies] == [
        (202, {"accepted": n}) for n in (2, 1, 1)
    ]
    stored = PendingReport.objects.order_by("pk").values_list("device__name", "filter__version")
    assert list(stored) == [("van", 2), ("van", 1), ("bus", 2)]
    read_pending()
    assert sorted(outcomes(), key=str) == [None, "Park", "Zoo"]


def test_whatever_is_not_ordinary_is_left_untouched_for_its_view(area_set, built, van, monkeypatch):
    monkeypatch.setattr(intake_limits, "MOST_UNREAD", 2)
    good, ahead = report(built, ZOO), (timezone.now() + timedelta(hours=1)).isoformat()
    chatty, revoked = enrolled(area_set, "chatty"), enrolled(area_set, "revoked")
    assert store_reports([upload(revoked, report(built, ZOO))])[0].status == 202
    enrolment.revoke(revoked.device)
    unusual = [
        upload(revoked, good),
        Call("sbfd_wrong", upload(van, good).body, ""),
        Call(van.token, b"{", ""),
        upload(van, good, good | {"filter": 9}),
        upload(van, good | {"observed_at": ahead}, sent_at=ahead),
        upload(chatty, *(report(built, ZOO) for _ in range(3))),
    ]
    *left, stored = store_reports([*unusual, upload(van, report(built, PARK))])
    assert (left, stored.status) == ([None] * 6, 202)
    assert PendingReport.objects.count() == 2 and not RefusedReports.objects.exists()
    assert not Device.objects.exclude(clock_offset=None).exists()
    assert check_filters([Call(revoked.token, b"", "")]) == [None]


def test_a_group_counts_against_each_devices_rate(area_set, built, van, monkeypatch):
    monkeypatch.setitem(throttling.RATES, "device requests", throttling.Rate(2, 0.001))
    bus = enrolled(area_set, "bus")
    checks = check_filters([Call(client.token, b"", "") for client in (van, bus, van, van)])
    assert [reply and reply.status for reply in checks] == [200, 200, 200, None]
    stored = store_reports([upload(client, report(built, ZOO)) for client in (van, bus)])
    assert [reply and reply.status for reply in stored] == [None, 202]


def test_before_the_first_filter_a_check_is_left_for_its_view(van):
    assert check_filters([Call(van.token, b"", "")]) == [None]


@pytest.mark.parametrize("size", [1, 20])
def test_a_group_takes_one_statement_to_check_and_three_to_store(area_set, built, size):
    clients = [enrolled(area_set, f"van {number}") for number in range(size)]
    uploads = [upload(client, report(built, ZOO)) for client in clients]
    assert len(statements(lambda: check_filters([Call(c.token, b"", "") for c in clients]))) == 1
    assert len(statements(lambda: store_reports(uploads))) == 3
    assert PendingReport.objects.count() == size


def test_the_views_take_no_more(built, van):
    made = report(built, ZOO)
    assert len(statements(lambda: van.get(CURRENT))) == 1
    assert len(statements(lambda: van.send(made))) == 3
