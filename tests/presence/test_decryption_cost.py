"""What reading costs: statements, and the opening of keys."""

import time
from datetime import timedelta
from unittest import mock

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.filters import cleanup, vault
from areas.presence import erasing, key_cache
from areas.presence.decryption import read_pending
from areas.presence.models import Event, Outcome, PendingReport, Tally
from areas.webhooks.actions import add_webhook
from areas.webhooks.models import Delivery
from protocol.core.wire import Report, new_report_id
from tests.world import ZOO, add_area, publish, report


@pytest.fixture
def stored(db, storage):
    city = AreaSet.objects.create(name="city", suite="sealed-curve")
    add_area(city, "Zoo", ZOO)
    return publish(city)


def fleet(stored, count):
    return Device.objects.bulk_create(
        Device(area_set=stored.area_set, name=str(number)) for number in range(count)
    )


def send(stored, devices):
    joined, now = b"".join(Report.from_json(report(stored, ZOO)).ciphertexts), timezone.now()
    same = {"filter": stored, "observed_at": now, "received_at": now, "ciphertexts": joined}
    PendingReport.objects.bulk_create(
        PendingReport(device=device, report_id=new_report_id(), **same) for device in devices
    )


def statements():
    with CaptureQueriesContext(connection) as queries:
        read_pending()
    return sum("SAVEPOINT" not in query["sql"] for query in queries)


@pytest.mark.parametrize("count", [1, 500])
def test_a_batch_takes_the_same_few_statements_whatever_its_size(stored, count):
    devices = fleet(stored, count)
    send(stored, devices)
    read_pending()
    send(stored, devices)
    assert statements() == 17
    assert Outcome.objects.filter(area__name="Zoo").count() == 2 * count


def test_events_and_their_messages_add_six_statements(stored, settings):
    settings.WEBHOOK_ALLOW_PRIVATE = ["127.0.0.1"]
    add_webhook(stored.area_set, url="http://127.0.0.1:9/")
    first, *others = fleet(stored, 51)
    send(stored, [first])
    read_pending()
    send(stored, others)
    assert statements() == 17 + 6
    assert Event.objects.count() == Delivery.objects.count() == 51


def test_a_key_is_opened_once_and_then_leaves_memory_without_another_task(stored, monkeypatch):
    monkeypatch.setattr(key_cache, "_kept", {})
    monkeypatch.setattr(key_cache, "_KEPT_SECONDS", 0.3)
    with mock.patch.object(vault, "reader_of", wraps=vault.reader_of) as opened:
        for _ in range(2):
            key_cache.reader_for(stored.pk, bytes(stored.header_bytes))
    assert opened.call_count == 1
    deadline = time.monotonic() + 20
    while key_cache._kept:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_key_that_is_still_in_memory_reads_nothing_once_destroyed(stored):
    devices = fleet(stored, 1)
    send(stored, devices)
    read_pending()
    send(stored, devices)
    cleanup.destroy_key(stored)
    read_pending()
    assert (Outcome.objects.count(), PendingReport.objects.count()) == (1, 0)


def test_retention_that_runs_out_of_time_goes_on_in_the_next_round(stored):
    send(stored, fleet(stored, 450))
    read_pending()
    Outcome.objects.update(received_at=timezone.now() - timedelta(days=91))
    erasing.enforce_retention(seconds=0)
    assert 0 < Outcome.objects.count() < 450
    assert set(Tally.objects.values_list("hits", flat=True)) == {Outcome.objects.count()}
    erasing.enforce_retention()
    assert not Outcome.objects.exists() and not Tally.objects.exists()
