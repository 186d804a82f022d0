import base64
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone
from phe import PaillierPublicKey

from areas.common import wakeups
from areas.presence import decryption, intake, recording, tallies
from areas.presence.decryption import read_pending
from areas.presence.models import Outcome, PendingReport
from tests.world import (
    OUTSIDE,
    PARK,
    REPORTS,
    ZOO,
    enrolled,
    outcomes,
    problem,
    publish,
    report,
    run,
)


def ciphertext(number, width=512):
    return base64.b64encode(number.to_bytes(width)).decode()


@pytest.mark.parametrize("suite", ["sealed-paillier", "classic-paillier"])
def test_a_batch_is_read_as_its_areas_and_its_ciphertexts_are_erased(area_set, van, suite):
    area_set.suite = suite
    area_set.save()
    built = publish(area_set)
    response = van.send(report(built, PARK), report(built, ZOO))
    assert (response.status_code, response.json()) == (202, {"accepted": 2})
    assert (PendingReport.objects.count(), outcomes()) == (2, [])
    read_pending()
    assert PendingReport.objects.count() == 0
    assert outcomes() == ["Park", "Zoo"]


def test_the_answer_is_the_same_inside_and_outside(built, van):
    inside, outside = (van.post(REPORTS, report(built, at), format="json") for at in (ZOO, OUTSIDE))
    assert inside.status_code == outside.status_code == 202
    assert (inside.content, dict(inside.headers)) == (outside.content, dict(outside.headers))
    read_pending()
    assert outcomes() == ["Zoo", None]


def test_an_id_counts_once_for_each_device(area_set, built, van):
    once = report(built, ZOO)
    assert van.send(once, once).status_code == van.send(once).status_code == 202
    read_pending()
    assert van.send(once).status_code == 202
    enrolled(area_set, "bike").send(once)
    read_pending()
    assert sorted(Outcome.objects.values_list("device__name", flat=True)) == ["bike", "van"]
    assert list(tallies.totals(area_set, tallies.WINDOWS["1h"], "area").values()) == [2]


@pytest.mark.paillier
def test_one_bad_report_refuses_its_batch_and_is_named(built, van):
    good, modulus = report(built, ZOO), built.header.key.modulus
    faults = [
        ({"filter": 2}, "filter_unknown"),
        ({"filter": "1"}, "bad_report"),
        ({"id": "short"}, "bad_report"),
        ({"observed_at": "2026-05-04T12:00:00"}, "bad_report"),
        ({"ciphertexts": []}, "bad_report"),
        ({"ciphertexts": good["ciphertexts"] * 2}, "bad_report"),
        ({"ciphertexts": ["not base64é"]}, "bad_report"),
        ({"ciphertexts": [ciphertext(2, width=511)]}, "bad_report"),
        *(({"ciphertexts": [ciphertext(n)]}, "bad_report") for n in (0, modulus, modulus**2 + 1)),
    ]
    for change, code in faults:
        response = van.send(good, {**good, "id": "0" * 32, **change})
        assert problem(response) == (400, code), change
        assert [item["index"] for item in response.json()["error"]["refused"]] == [1]
    assert not PendingReport.objects.exists()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (b"", (400, "bad_report")),
        (b"[]", (400, "bad_report")),
        (b"null", (400, "bad_report")),
        (b'{"reports": []}', (400, "bad_report")),
        (b'{"reports": 1}', (400, "bad_report")),
        (b'{"filter": NaN}', (400, "bad_json")),
        (b"[" * 100_000, (400, "bad_json")),
        (b'{"reports": [%s{}]}' % (b"{}," * 500), (413, "too_large")),
        (b" " * 5_000_000, (413, "too_large")),
    ],
    ids=range(9),
)
def test_a_broken_body_gets_a_clear_error(van, body, expected):
    assert problem(van.post(REPORTS, body, content_type="application/json")) == expected


@pytest.mark.paillier
def test_junk_is_no_hit_and_does_not_stop_its_batch(built, van):
    key = PaillierPublicKey(built.header.key.modulus)
    junk = [
        {**report(built, ZOO), "ciphertexts": [ciphertext(number)]}
        for number in (1, 2, key.raw_encrypt(1), key.raw_encrypt(key.n - 1))
    ]
    assert van.send(*junk, report(built, PARK)).status_code == 202
    read_pending()
    assert outcomes() == [None, None, None, None, "Park"]


def test_a_dead_workers_batch_is_read_by_another_and_counts_once(area_set, built, van):
    van.send(report(built, ZOO))
    [held] = decryption._claim(built.pk, built.header)
    PendingReport.objects.update(leased_until=timezone.now() - timedelta(seconds=1))
    read_pending()
    assert outcomes() == ["Zoo"]
    recording.record(area_set.pk, built.header, [(held, area_set.areas.get(name="Zoo").pk)])
    assert outcomes() == ["Zoo"]


def test_a_report_is_kept_when_the_broker_is_away(
    built, van, monkeypatch, caplog, django_capture_on_commit_callbacks
):
    def away(*_, **__):
        raise ConnectionError

    monkeypatch.setattr(wakeups.celery_app(), "send_task", away)
    monkeypatch.setattr(wakeups._sender, "_next_warning", 0.0)
    monkeypatch.setattr(intake, "_next_wake", 0.0)
    with django_capture_on_commit_callbacks(execute=True):
        assert van.send(report(built, ZOO)).status_code == 202
    wakeups.flush()
    assert "broker is out of reach" in caplog.text
    assert PendingReport.objects.count() == 1


def test_a_deleted_area_keeps_its_history_and_gets_no_new_hit(area_set, built, van):
    earlier = report(built, ZOO, timezone.now() - timedelta(minutes=1))
    area_set.areas.get(name="Zoo").delete()
    van.send(earlier, report(built, ZOO))
    read_pending()
    assert outcomes() == ["Zoo", None]


def test_times_from_a_fast_clock_are_pulled_back_with_their_spacing(built, van):
    now = timezone.now()
    van.send(*(report(built, ZOO, now + timedelta(days=1, minutes=n)) for n in (0, 5)))
    first, second = PendingReport.objects.order_by("observed_at")
    assert second.observed_at == second.received_at
    assert second.observed_at - first.observed_at == timedelta(minutes=5)


def test_export_hits_lists_hits_by_time_and_keeps_names_as_text(area_set, built):
    times = [datetime(2024, 5, 4, hour, tzinfo=UTC) for hour in (12, 11, 10)]
    fixes = zip((ZOO, OUTSIDE, PARK), times, strict=True)
    enrolled(area_set, "=1+1, é").send(*(report(built, *fix) for fix in fixes))
    read_pending()
    assert run("export_hits", "city").splitlines() == [
        "time,device,area",
        '2024-05-04T10:00:00Z,"\'=1+1, é",Park',
        '2024-05-04T12:00:00Z,"\'=1+1, é",Zoo',
    ]
