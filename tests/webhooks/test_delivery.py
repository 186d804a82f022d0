import json
import time
from datetime import timedelta

import pytest
import standardwebhooks
from django.utils import timezone

from areas.common import leases
from areas.deletion.devices import delete_device, erase_history
from areas.presence import erasing, signals
from areas.presence.decryption import read_pending
from areas.presence.models import Event
from areas.webhooks import actions, outbound, queueing
from areas.webhooks.delivering import deliver_due, waiting_webhooks
from areas.webhooks.models import Attempt, Delivery, Webhook
from tests.world import PARK, ZOO, report


def received(receiver):
    messages = [json.loads(request.body) for request in receiver.requests]
    return [(message["type"], message["data"]["area"]["name"]) for message in messages]


def test_report_sent_twice_gives_one_message_that_verifies(hook, receiver, built, van):
    first = report(built, ZOO)
    for sent in (first, {**report(built, PARK), "id": first["id"]}):
        van.send(sent)
        read_pending(5)
    deliver_due(hook.pk)
    [seen] = receiver.requests
    message = standardwebhooks.Webhook(hook.secret).verify(seen.body, seen.headers)
    assert (message["type"], message["set"]["name"]) == ("enter", "city")
    assert (message["data"]["device"]["name"], message["data"]["area"]["name"]) == ("van", "Zoo")


def test_only_the_chosen_types_and_areas_are_sent(hook, receiver, happen, area_set):
    park = area_set.areas.get(name="Park")
    actions.change_webhook(hook, event_types=["exit"], area_ids=[park.pk])
    for kind, area in (("enter", "Park"), ("exit", "Zoo"), ("exit", "Park")):
        happen(kind, area)
    deliver_due(hook.pk)
    assert received(receiver) == [("exit", "Park")]


def test_failure_is_retried_for_three_days_under_one_id(hook, receiver, happen, clock):
    receiver.answer(500)
    happen()
    while due_at := Delivery.objects.get().due_at:
        clock(due_at)
        assert list(waiting_webhooks()) == [hook]
        deliver_due(hook.pk)
        assert not waiting_webhooks()
    times = [attempt.started_at.timestamp() for attempt in Attempt.objects.all()]
    assert 5 <= times[1] - times[0] <= 6 and 30 <= times[2] - times[1] <= 33
    assert times[-1] - times[0] == pytest.approx(72 * 3600, abs=1)
    assert Delivery.objects.get().state == "failed"

    receiver.answer(200)
    actions.send_again(Delivery.objects.get())
    deliver_due(hook.pk)
    assert Delivery.objects.get().state == "delivered"
    assert len({(seen.headers["webhook-id"], seen.body) for seen in receiver.requests}) == 1


def test_busy_receiver_holds_one_worker_and_delays_no_other(hook, receiver, happen, monkeypatch):
    other, urls = actions.add_webhook(hook.area_set, url=receiver.url + "2"), []
    happen()

    def post(url, *_):
        urls.append(url)
        if url == hook.url:
            assert list(waiting_webhooks()) == [other]
            deliver_due(hook.pk)
            deliver_due(other.pk)
        return outbound.Outcome(200)

    monkeypatch.setattr(outbound, "post", post)
    deliver_due(hook.pk)
    assert urls == [hook.url, other.url]


@pytest.mark.django_db(transaction=True)
def test_request_that_outlasts_a_lease_is_not_sent_twice(hook, happen, monkeypatch):
    monkeypatch.setattr(leases, "LEASE", timedelta(seconds=0.6))
    happen()
    free = []

    def post(*_):
        time.sleep(0.9)
        free.extend(waiting_webhooks())
        return outbound.Outcome(200)

    monkeypatch.setattr(outbound, "post", post)
    deliver_due(hook.pk)
    assert (free, Delivery.objects.get().state) == ([], "delivered")


def test_dead_workers_lease_is_taken_over(hook, receiver, happen):
    happen()
    Webhook.objects.update(leased_until=timezone.now() - timedelta(seconds=1))
    deliver_due(waiting_webhooks().get().pk)
    assert received(receiver) == [("enter", "Zoo")]


@pytest.mark.parametrize("status", [200, 500])
def test_only_an_event_that_was_attempted_is_retracted(hook, receiver, happen, clock, status):
    receiver.answer(status)
    seen = happen(area="Zoo")
    deliver_due(hook.pk)
    signals.events_changed.send(Event, added=[], retracted=[seen, happen(area="Park")])
    clock(timezone.now() + timedelta(hours=1))
    deliver_due(hook.pk)
    assert received(receiver) == [("enter", "Zoo"), ("retracted", "Zoo")]
    assert json.loads(receiver.requests[1].body)["data"]["id"] == seen.pk


def test_paused_webhook_gets_only_what_is_sent_by_hand(hook, receiver, happen):
    happen()
    actions.change_webhook(hook, active=False)
    happen("exit")
    actions.send_test(hook)
    deliver_due(hook.pk)
    assert [json.loads(seen.body)["type"] for seen in receiver.requests] == ["test"]
    assert list(Delivery.objects.filter(state="pending").values_list("type")) == [("enter",)]


@pytest.mark.parametrize("erase", [erase_history, delete_device])
def test_deliveries_go_with_their_devices_history(hook, happen, van, erase):
    happen()
    deliver_due(hook.pk)
    assert Attempt.objects.count() == 1
    erase(van.device)
    assert (Delivery.objects.count(), Attempt.objects.count()) == (0, 0)


@pytest.mark.parametrize(("days", "kept"), [(89, 1), (91, 0)])
def test_deliveries_go_after_the_retention_period(hook, happen, clock, days, kept):
    happen()
    deliver_due(hook.pk)
    clock(timezone.now() + timedelta(days=days))
    erasing.enforce_retention()
    assert (Delivery.objects.count(), Attempt.objects.count()) == (kept, kept)


def test_set_without_webhooks_costs_one_query(happen, django_assert_num_queries):
    events = [happen(), happen("exit")]
    with django_assert_num_queries(1):
        queueing.follow_events(added=events, retracted=[])
