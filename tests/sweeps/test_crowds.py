"""Much work at once in one set gets done, and another set does not wait for it."""

import threading
from datetime import timedelta

from django.db.models import F

from areas.catalog.models import Area
from areas.devices.models import Device
from areas.presence import decryption, misses
from areas.presence.models import PendingReport
from areas.webhooks import thread_shares
from areas.webhooks.actions import add_webhook
from tests.presence.test_decryption_cost import fleet, send
from tests.sweeps.conftest import ago
from tests.sweeps.test_isolation import check
from tests.world import ZOO, around

URL = "https://receiver.example.org"


def test_a_thousand_devices_that_miss_one_deadline_are_all_judged(sets):
    hook = add_webhook(sets[0], url=URL, event_types=["missed"])
    fleet(sets[0].stored, 1100)
    Device.objects.update(token_hash=F("name"), enrolled_at=ago(days=1))
    first, later = map(check, sets)
    misses.judge_due()
    assert first.expectation.misses.count() == hook.deliveries.count() == 1100
    assert later.expectation.checks.get().judged_at


def test_a_queue_of_400_reports_that_passes_1200_areas_is_read(sets, monkeypatch):
    area_set, hook = sets[0], add_webhook(sets[0], url=URL, event_types=["enter"])
    areas = Area.objects.bulk_create(
        Area(area_set=area_set, name=str(n), geometry=around(ZOO)) for n in range(1200)
    )
    send(area_set.stored, fleet(area_set.stored, 1) * 400)
    reports, named = list(PendingReport.objects.order_by("pk")), {}
    for number, each in enumerate(reports):
        each.observed_at -= timedelta(minutes=400 - number)
        named[each.pk] = tuple(area.pk for area in areas[3 * number : 3 * number + 3])
    PendingReport.objects.bulk_update(reports, ["observed_at"])
    monkeypatch.setattr(decryption, "_meaning_of", lambda _, report: named[report.pk])
    decryption.read_pending()
    assert area_set.outcomes.count() == hook.deliveries.count() == 1200


def test_a_backlog_of_reports_does_not_hold_up_another_set(sets, monkeypatch):
    busy, quiet = sets
    send(busy.stored, fleet(busy.stored, 1) * 50)
    latecomer, batches, real = fleet(quiet.stored, 1), [], decryption._read_batch

    def read_batch(waiting, *rest):
        batches.append("busy" if waiting.area_set_id == busy.pk else "quiet")
        if len(batches) == 1:
            send(quiet.stored, latecomer)
        real(waiting, *rest)

    monkeypatch.setattr(decryption, "_LARGEST_BATCH", 10)
    monkeypatch.setattr(decryption, "_read_batch", read_batch)
    decryption.read_pending()
    assert batches == ["busy", "busy", "quiet", "busy", "busy", "busy"]
    assert not PendingReport.objects.exists()


class Worker:
    """Receivers hang until they are let go, on as many threads as they are given."""

    def __init__(self):
        self.woken, self.hanging = [], {}
        self.shares = thread_shares.Shares(self.woken.append)

    def hang(self, receiver, area_set):
        begun, let_go = threading.Event(), threading.Event()

        def turn():
            self.hanging[receiver] = thread, let_go
            begun.set()
            return let_go.wait(30)

        def task():
            self.shares.run(receiver, area_set, turn)
            begun.set()

        (thread := threading.Thread(target=task, daemon=True)).start()
        begun.wait()

    def let_go(self, receiver):
        thread, let_go = self.hanging.pop(receiver)
        let_go.set()
        thread.join()

    def serves(self, receiver, area_set):
        served = []
        self.shares.run(receiver, area_set, lambda: served.append(receiver))
        return bool(served)


def test_nineteen_hanging_webhooks_hold_five_threads_and_each_gets_its_turn():
    worker, turns = Worker(), []
    for receiver in range(19):
        worker.hang(receiver, "busy")
    assert len(worker.hanging) == 5
    assert worker.serves(100, "quiet")
    for _ in range(38):
        worker.let_go(oldest := next(iter(worker.hanging)))
        turns.append(oldest)
        worker.hang(worker.woken.pop(), "busy")
    assert turns == [*range(19), *range(19)]
    for receiver in list(worker.hanging):
        worker.let_go(receiver)


def test_those_known_to_hang_leave_room_for_the_rest_of_their_set(monkeypatch):
    worker = Worker()
    with monkeypatch.context() as patch:
        patch.setattr(thread_shares, "_HANG_SECONDS", 0)
        assert all(worker.serves(receiver, receiver % 2) for receiver in range(19))
    for receiver in (*range(0, 19, 2), *range(1, 19, 2)):
        worker.hang(receiver, receiver % 2)
    assert list(worker.hanging) == [0, 2, 4, 6]
    assert worker.serves(100, 0)
    for receiver in list(worker.hanging):
        worker.let_go(receiver)
