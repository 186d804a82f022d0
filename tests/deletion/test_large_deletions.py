"""What is too large for one transaction is gone from view at once, and erased later."""

import re
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import transaction
from django.db.models import Sum
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.catalog.sets import save_set
from areas.common import bulk_deletion, throttling
from areas.common.errors import Refusal
from areas.deletion import remains, tasks
from areas.deletion.devices import HISTORY, delete_device, delete_devices, erase_history
from areas.deletion.sets import bulk_of, delete_set
from areas.devices import enrolment
from areas.devices.models import Device
from areas.filters.models import Filter
from areas.mqtt import device_states
from areas.mqtt.models import Broker
from areas.presence import erasing
from areas.presence.decryption import read_pending
from areas.presence.models import Erasure, Event, Outcome, Tally, Visit
from areas.webhooks import delivering
from areas.webhooks.actions import add_webhook
from areas.webhooks.models import Delivery, Webhook
from sbfweb.upkeep.renumbering import renumber
from tests.access.test_routes import TABLE, address, client_of
from tests.populated import populate
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import CURRENT, OUTSIDE, PARK, REPORTS, ZOO, enrolled, report, run

TRIP = [(50, ZOO), (45, OUTSIDE), (40, OUTSIDE), (35, PARK)]
"""Minutes ago, and where."""
START = timezone.now().replace(microsecond=0)


@pytest.fixture(autouse=True)
def all_is_large(monkeypatch):
    monkeypatch.setattr(bulk_deletion, "FEW", 0)


@pytest.fixture
def world(db, storage):
    return travelled(populate())


@pytest.fixture
def town(area_set, built, van):
    """Less than `world`: one set, with a webhook."""
    add_webhook(area_set, url="https://receiver.example.org/hook")
    return travelled(SimpleNamespace(city=area_set, filter=built, tokens={"device": van.token}))


def travelled(world):
    """The van and the bike have each made the trip."""
    world.van, world.bike = world.city.devices.get(name="van"), enrolled(world.city, "bike")
    for client in (client_of(world, "device"), world.bike):
        drive(world, client)
    Delivery.objects.filter(type="exit").update(state="delivered", due_at=None)
    return world


def drive(world, client):
    reports = [report(world.filter, at, START - timedelta(minutes=ago)) for ago, at in TRIP]
    json = {"format": "json"} if client is world.bike else {"content_type": "application/json"}
    assert client.post(REPORTS, {"reports": reports}, **json).status_code == 202
    read_pending()


def stored(device):
    return [model._base_manager.filter(device=device.pk).count() for model in HISTORY]


def shown(world, pattern):
    """All that an admin, a relay and a witness can read at the routes that match."""
    clients, pages = {name: client_of(world, name) for name in ("admin", "relay", "witness")}, {}
    for route, (readers, _) in TABLE.items():
        if re.search(pattern, route) and (callers := sorted(clients.keys() & readers)):
            throttling.reset()
            response = clients[callers[0]].get(address(route, world.ids))
            text = re.sub(r"\b[a-zA-Z0-9]{64}\b", "", response.getvalue().decode("latin-1"))
            pages[route] = response.status_code, text
    return pages


@pytest.mark.slow
@pytest.mark.parametrize("end", [erase_history, delete_device, delete_set])
def test_erasing_the_remains_changes_nothing_that_anyone_sees(world, end, monkeypatch):
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)
    routes = r"^/$|metrics|state$|v1/sets$|/relays|/witnesses$|v1/witness/sets$"
    if end is not delete_set:
        routes += r"|hits|events|alerts|visits|live|reports/|devices$|<device_id>(/history)?$"
        routes += r"|deliveries$|timesheet$|groups$|<webhook_id>/$"
    end(world.city if end is delete_set else world.van)
    assert all(stored(world.van))
    before = shown(world, routes)
    tasks.erase()
    assert stored(world.van) == [0, 0, 0, 0]
    assert shown(world, routes) == before
    assert not Erasure.objects.exists()


@pytest.mark.parametrize("end", [erase_history, delete_device])
def test_only_the_other_devices_history_counts_and_is_sent(town, end):
    others, bike = stored(town.bike.device), town.bike.device.pk
    end(town.van)
    end(town.van)  # a double click
    for model in HISTORY:
        assert set(model.objects.exclude(device=None).values_list("device", flat=True)) == {bike}
    assert not Delivery._base_manager.filter(device=town.van).exclude(due_at=None).exists()
    assert set(device_states.of_devices(Broker(), town.city)) == {bike}
    hits = dict(Tally.objects.values_list("span").annotate(Sum("hits")))
    assert hits == {60: 2, 3600: 2, 21_600: 2}
    remains.erase()
    assert stored(town.bike.device) == others


@pytest.mark.parametrize("erased_before", [False, True])
def test_devices_deleted_in_bulk_are_gone_at_once_and_uncounted_once(town, erased_before):
    others, bike = stored(town.bike.device), town.bike.device.pk
    if erased_before:
        erase_history(town.van)
        drive(town, client_of(town, "device"))
    assert [delete_devices(town.city, [town.van.pk]) for _ in range(2)] == [1, 0]
    assert client_of(town, "device").get(CURRENT).status_code == 401
    for model in HISTORY:
        assert set(model.objects.exclude(device=None).values_list("device", flat=True)) == {bike}
    assert not Delivery._base_manager.filter(device=town.van).exclude(due_at=None).exists()
    assert set(device_states.of_devices(Broker(), town.city)) == {bike}
    remains.erase()
    assert dict(Tally.objects.values_list("span").annotate(Sum("hits"))) == {
        60: 2,
        3600: 2,
        21_600: 2,
    }
    assert (stored(town.van), stored(town.bike.device)) == ([0, 0, 0, 0], others)
    assert [device.pk for device in Device._base_manager.all()] == [bike]


def test_a_track_that_comes_again_during_the_erasure_is_kept(town):
    def history(device):
        rows = device.events.order_by(*Event.IN_ORDER).values_list("time", "area", "type")
        return list(rows), device.visits.count(), device.outcomes.count()

    erase_history(town.van)
    drive(town, client_of(town, "device"))
    assert history(town.van) == history(town.bike.device)
    remains.erase()
    assert history(town.van) == history(town.bike.device)
    assert stored(town.van)[1:] == stored(town.bike.device)[1:]


def test_retention_does_not_take_hidden_hits_off_the_counts_again(town):
    old = timezone.now() - timedelta(days=91)
    Outcome.objects.filter(device=town.van).update(received_at=old)
    erase_history(town.van)
    erasing.enforce_retention()
    assert Tally.objects.filter(span=60).aggregate(hits=Sum("hits")) == {"hits": 2}


def test_a_deleted_device_is_shut_out_and_its_name_is_free(town):
    code = enrolment.new_link(town.van).partition("#")[2]
    delete_device(town.van)
    assert client_of(town, "device").get(CURRENT).status_code == 401
    with pytest.raises(Refusal, match="link is wrong"):
        enrolment.enrol_device(code)
    namesake = enrolled(town.city, "van").device
    remains.erase()
    assert list(Device._base_manager.filter(area_set=town.city, name="van")) == [namesake]
    assert not Device._base_manager.filter(pk=town.van.pk).exists()


def test_a_deleted_set_lets_nobody_in_sends_nothing_and_holds_no_key(world):
    city = world.city
    delete_set(city)
    assert client_of(world, "admin").get(f"/api/v1/sets/{city.pk}").status_code == 404
    assert client_of(world, "device").get(CURRENT).status_code == 401
    assert client_of(world, "sensor").post("/api/v1/sensor/sketches").status_code == 401
    with pytest.raises(Refusal, match="link is wrong"):
        enrolment.enrol_device(world.tokens["link-code"])
    with pytest.raises(Refusal, match="deleted"):
        save_set(city)
    assert not Filter.objects.filter(area_set=city).exists() and not city.join_links.exists()
    assert set(Webhook.objects.values_list("sealed_secret", "sealed_destination")) == {("", "")}
    assert not delivering.waiting_webhooks().exists()
    assert Broker.objects.get().area_set is None
    AreaSet.objects.create(name="city")
    assert "Zoo" not in run("export_hits", "city")


def test_a_deleted_set_leaves_the_same_rows_as_one_that_was_small(world, monkeypatch):
    def counts():
        return {model: model._base_manager.count() for model in apps.get_models()}

    with transaction.atomic(), monkeypatch.context() as patch:
        patch.setattr(bulk_deletion, "FEW", 2000)
        delete_set(AreaSet.objects.get(name="city"))
        at_once = counts()
        transaction.set_rollback(True)
    delete_set(world.city)
    remains.erase(seconds=-1)
    assert Visit.objects.filter(area_set=world.city).exists()
    remains.erase()
    assert counts() == at_once
    assert not any(rows.exists() for rows in bulk_of(world.city))


def test_erasing_goes_on_after_a_restore_and_spares_what_is_new(town):
    erase_history(town.van)
    renumber()
    client_of(town, "device").post(REPORTS, report(town.filter, ZOO), "application/json")
    read_pending()
    remains.erase()
    assert stored(town.van)[1:] == [1, 1, 1]
