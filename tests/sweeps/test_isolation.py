"""In every periodic task, an item that fails is set aside, shown and retried. The rest is done."""

import os
from datetime import date, time
from types import SimpleNamespace

import pytest
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone
from django.utils.module_loading import import_string
from nacl.public import PrivateKey

from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.common import storage, sweeps
from areas.common.errors import Refusal
from areas.common.models import SetAside
from areas.credentials import maintenance, sealing
from areas.credentials.models import Loan, SealingKey
from areas.deletion import remains
from areas.devices.models import Device
from areas.expectations import editing
from areas.expectations.models import Check, Expectation
from areas.filters import cleanup, scheduling
from areas.filters.models import Build
from areas.presence import decryption, erasing, misses, silences, visit_updates
from areas.presence.models import Erasure, Outcome, PendingReport, Silence, Track, Visit
from areas.webhooks import delivering
from areas.webhooks.actions import add_webhook
from areas.webhooks.notices import weekly
from tests.presence.test_decryption_cost import send
from tests.sweeps.conftest import ago, end_pauses

CASES = []
NO_WORK_OF_THEIR_OWN = {
    # These only wake a task for each row. That task keeps the row's failure in the row.
    "areas.audits.tasks.sweep",
    "areas.imports.tasks.sweep",
    "areas.mqtt.tasks.sweep",
    "areas.operations.tasks.pulse",
}


def case(task, module, name):
    """The function prepares one set. It returns what marks a call as its own, and a check."""

    def register(prepare):
        CASES.append(pytest.param(f"areas.{task}", module, name, prepare, id=prepare.__name__))

    return register


def van(area_set):
    return Device.objects.create(area_set=area_set, name="van", token_hash=area_set.name)


def inside(area_set):
    send(area_set.stored, [device := van(area_set)])
    PendingReport.objects.update(observed_at=ago(hours=1), received_at=ago(hours=1))
    decryption.read_pending()
    return device


def expectation(area_set):
    added = editing.add(area_set, area_id=area_set.zoo.pk, by=time(8), everyone=True)
    added.days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    added.save()
    return added


def check(area_set, **more):
    times = dict.fromkeys(("deadline", "closes_at", "created_at"), ago(minutes=30))
    owner = {"expectation": expectation(area_set), "area": area_set.zoo}
    return Check.objects.create(opens_at=ago(hours=2), **owner, **times, **more)


def old_file(name):
    default_storage.save(name, ContentFile(b"x"))
    os.utime(default_storage.path(name), (0, 0))
    return lambda: not default_storage.exists(name)


@case("presence.tasks.read_reports", decryption, "_meaning_of")
def one_report(area_set):
    send(area_set.stored, [device := van(area_set)])
    return lambda _, report: report.device_id == device.pk, area_set.outcomes.exists


@case("presence.tasks.read_reports", decryption, "reader_for")
def one_filter(area_set):
    send(area_set.stored, [van(area_set)])
    return lambda pk, _: pk == area_set.stored.pk, area_set.outcomes.exists


@case("presence.tasks.end_visits", visit_updates, "_end_due")
def ending_a_visit(area_set):
    device = inside(area_set)
    Track.objects.update(due_at=ago(seconds=1))
    (walk,) = (track := Track.objects.get(pk=device.pk)).state["each"]
    walk["due_at"] = track.due_at.isoformat()
    track.save()
    return lambda _, due, __: due.pk == device.pk, device.events.filter(type="exit").exists


@case("presence.tasks.raise_alerts", silences, "_event")
def a_silence(area_set):
    device = inside(area_set)
    return lambda silent, *_: silent == device, Silence.objects.filter(pk=device.pk).exists


@case("presence.tasks.raise_alerts", misses, "_open_checks")
def finding_deadlines(area_set):
    own = expectation(area_set)
    Expectation.objects.update(opened_until=ago(days=2))
    return lambda found, _: found == own, own.checks.exists


@case("presence.tasks.raise_alerts", misses, "_judge")
def a_deadline(area_set):
    own = check(area_set)
    return lambda due, _: due == own, own.expectation.checks.exclude(judged_at=None).exists


@case("presence.tasks.raise_alerts", misses, "_retract")
def a_correction(area_set):
    device, own = inside(area_set), check(area_set, judged_at=timezone.now(), missed=1)
    area_set.events.create(
        type="missed", device=device, expectation=own.expectation, time=own.deadline
    )
    Visit.objects.update(received_at=ago(minutes=5))  # too long ago for a later usual review
    return lambda due, _: due == own, lambda: not own.expectation.misses.exists()


@case("presence.tasks.destroy_keys", erasing, "destroy_key")
def a_key(area_set):
    (own := area_set.filters.all()).update(replaced_at=ago(days=8))
    return lambda stored: stored == area_set.stored, own.filter(secret=None).exists


@case("presence.tasks.tidy", erasing, "_forget_outcomes")
def retention(area_set):
    inside(area_set)
    Outcome.objects.update(received_at=ago(days=91))
    return lambda old: old[0].area_set == area_set, lambda: not area_set.outcomes.exists()


@case("deletion.tasks.erase", remains, "_erase_history")
def an_erased_history(area_set):
    device = inside(area_set)
    Erasure.objects.create(device=device, outcome=2**62, visit=0, event=0, delivery=0)
    rows = Outcome._base_manager.filter(device=device)
    return lambda erasure, _: erasure.pk == device.pk, lambda: not rows.exists()


@case("deletion.tasks.erase", remains, "_erase_set")
def a_deleted_set(area_set):
    (row := AreaSet._base_manager.filter(pk=area_set.pk)).update(deleted_at=timezone.now())
    return lambda deleted, _: deleted == area_set, lambda: not row.exists()


@case("filters.tasks.sweep", scheduling, "request_build")
def a_schedule(area_set):
    area_set.builds.update(finished_at=ago(days=2))
    return lambda pk, _: pk == area_set.pk, area_set.builds.filter(cause="schedule").exists


@case("filters.tasks.sweep", scheduling, "_start")
def starting_a_build(area_set):
    own = scheduling.request_build(area_set.pk, Build.Cause.REQUEST)
    return lambda build: build == own, area_set.builds.filter(state="running").exists


@case("filters.tasks.tidy", cleanup, "remove_folder")
def a_builds_folder(area_set):
    is_gone = old_file(f"builds/{area_set.name}/chunk")
    return lambda folder: folder.endswith(area_set.name), is_gone


@case("imports.tasks.tidy", storage, "_remove_if_old")
def an_upload(area_set):
    return lambda name: name.endswith(area_set.name), old_file(f"uploads/{area_set.name}")


@case("credentials.tasks.keep", maintenance, "_grant")
def a_loan(area_set):
    maintenance.keep()
    borrower = bytes(PrivateKey.generate().public_key).hex()
    own = Loan.objects.create(key=SealingKey.objects.last(), borrower=borrower)
    Loan.objects.update(grant=None)
    return lambda loan: loan == own, Loan.objects.filter(pk=own.pk).exclude(grant=None).exists


@case("credentials.tasks.keep", maintenance, "_text")
def a_secret(area_set):
    plain = f"{sealing.PLAIN}:{area_set.name}"
    area_set.webhooks.create(url="https://receiver.example.org", sealed_secret=plain)
    return lambda stored: stored == plain, area_set.webhooks.exclude(sealed_secret=plain).exists


@case("webhooks.tasks.queue_timesheets", weekly, "last_monday")
def a_timesheet(area_set):
    own = area_set.webhooks.create(
        service="mail", timesheet=True, timesheet_monday=date(2020, 1, 6)
    )
    return lambda owner: owner == area_set, own.deliveries.exists


@case("webhooks.tasks.sweep", delivering, "deliver_due")
def a_receiver(area_set):
    own = add_webhook(area_set, url="https://receiver.example.org")
    delivery = own.deliveries.create(type="test", body="{}")
    return lambda pk: pk == own.pk, delivery.attempts.exists


def page(role, address):
    client = Client()
    client.force_login(User.objects.get_or_create(username=role, role=role)[0])
    return client.get(address).content.decode()


@pytest.mark.parametrize(("task", "module", "name", "prepare"), CASES)
def test_one_item_that_fails_stops_no_other(sets, monkeypatch, task, module, name, prepare):
    (is_bad, is_bad_done), (_, is_good_done) = map(prepare, sets)
    real, fault = getattr(module, name), SimpleNamespace(lasts=True, count=0)

    def failing(*arguments):
        if fault.lasts and is_bad(*arguments):
            fault.count += 1
            raise OperationalError("Expression tree is too large")
        return real(*arguments)

    def after_the_pause():
        end_pauses()
        PendingReport.objects.update(leased_until=None)
        import_string(task)()

    monkeypatch.setattr(module, name, failing)
    monkeypatch.setattr("areas.webhooks.tasks.wake", lambda name, pk: import_string(name)(pk))
    import_string(task)()
    assert (is_bad_done(), is_good_done()) == (False, True)
    fault.count = 0
    SetAside.objects.update(retry_at=ago(minutes=-1))
    import_string(task)()
    assert fault.count == 0
    after_the_pause()
    assert "OperationalError, 2 times" in page("admin", "/set-aside")
    fault.lasts = False
    after_the_pause()
    assert is_bad_done()
    assert not SetAside.objects.exists()


def test_every_periodic_task_has_a_case():
    tried = {each.values[0] for each in CASES}
    assert tried | NO_WORK_OF_THEIR_OWN == set(settings.CELERY_BEAT_SCHEDULE)


def test_one_report_in_a_batch_is_found_and_only_admins_are_told(sets, monkeypatch):
    area_set, real = sets[0], decryption._meaning_of
    fleet = Device.objects.bulk_create(Device(area_set=area_set, name=f"<{n}>") for n in range(20))
    send(area_set.stored, fleet)
    monkeypatch.setattr(
        decryption,
        "_meaning_of",
        lambda r, of: 1 / 0 if of.device_id == fleet[7].pk else real(r, of),
    )
    decryption.read_pending()
    assert (Outcome.objects.count(), PendingReport.objects.get().device) == (19, fleet[7])
    assert "keeps failing" not in page("admin", "/")
    end_pauses()
    PendingReport.objects.update(leased_until=None)
    decryption.read_pending()
    assert "keeps failing for 1 item;" in page("admin", "/")
    assert "keeps failing" not in page("editor", "/")
    assert "of device &lt;7&gt;, of area set bad" in page("admin", "/set-aside")
    SetAside.objects.update(retry_at=ago(minutes=12))
    assert "keeps failing" not in page("admin", "/")
    sweeps.forget_stale()
    assert not SetAside.objects.exists()


def test_one_part_of_a_task_does_not_stop_the_next(sets, monkeypatch):
    def note_silences():
        raise ValueError

    own = check(sets[0])
    monkeypatch.setattr(silences, "note_silences", note_silences)
    import_string("areas.presence.tasks.raise_alerts")()
    assert Check.objects.get(pk=own.pk).judged_at


def test_a_rotation_that_leaves_a_secret_under_the_old_key_says_so(sets, monkeypatch):
    add_webhook(sets[0], url="https://receiver.example.org")
    with monkeypatch.context() as patch, pytest.raises(Refusal, match="run this again"):
        patch.setattr(maintenance, "_text", lambda _: 1 / 0)
        maintenance.rotate()
    end_pauses()
    maintenance.rotate()
    assert sets[0].webhooks.get().sealed_secret.startswith(SealingKey.objects.last().public)


def test_a_database_that_is_away_is_no_items_fault(db):
    tried = []

    def refuse(*_):
        raise OperationalError("database is locked")

    def work(items):
        tried.append(items)
        connection.execute_wrappers.append(refuse)
        AreaSet.objects.count()

    try:
        with pytest.raises(OperationalError):
            sweeps.Sweep("Counting").together(range(500), work)
    finally:
        connection.execute_wrappers.clear()
    assert len(tried) == 1
