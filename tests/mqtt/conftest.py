from datetime import timedelta

import pytest
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.mqtt import actions, publishing
from areas.mqtt.models import Broker
from areas.presence import visit_updates
from areas.presence.models import Outcome
from protocol.core.wire import new_report_id
from tests.mosquitto import PASSWORD, USER, Mosquitto


@pytest.fixture(autouse=True)
def loopback_allowed(settings):
    settings.WEBHOOK_ALLOW_PRIVATE = ["127.0.0.1"]


@pytest.fixture
def home(area_set):
    """The usual set, where one report from elsewhere ends a visit."""
    AreaSet.objects.filter(pk=area_set.pk).update(exit_delay=0)
    area_set.refresh_from_db()
    return area_set


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as started:
        yield started


def add_broker(area_set, mosquitto, **values):
    login = {"host": "127.0.0.1", "port": mosquitto.port, "username": USER, "password": PASSWORD}
    return actions.save_broker(area_set, **login | values)


def seen(device, *names, ago=0):
    """Stores a report from these areas, as reading it would."""
    area_set, at = device.area_set, timezone.now() - timedelta(seconds=ago)
    same = {"area_set": area_set, "device": device, "observed_at": at, "received_at": at}
    same["report_id"] = new_report_id()
    outcomes = [
        Outcome.objects.create(
            area=name and area_set.areas.get(name=name),
            layer=layer if area_set.counts_overlaps and name else None,
            **same,
        )
        for layer, name in enumerate(names or [None])
    ]
    Device.objects.filter(pk=device.pk).update(last_report_at=at)
    visit_updates.follow(area_set, outcomes)


def work():
    """What workers do once every pause is over."""
    Broker.objects.update(due_at=timezone.now(), leased_until=None)
    while due := Broker.waiting().first():
        publishing.publish(due.pk)
        Broker.objects.update(leased_until=None)


def ending(retained, suffix):
    return sorted(payload for topic, payload in retained.items() if topic.endswith(suffix))
