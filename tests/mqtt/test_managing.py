"""Setting a broker up, in the API and on the page. Nothing here connects."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from areas.credentials import maintenance
from areas.credentials.sealing import unseal
from areas.deletion.devices import erase_history
from areas.devices import enrolment
from areas.mqtt import actions, publisher_wakeups
from areas.mqtt.models import Broker
from tests.mqtt.conftest import seen
from tests.operations.test_rotation import secret_file  # noqa: F401
from tests.webhooks.conftest import logged_in, network  # noqa: F401
from tests.world import problem, run

LOGIN = {"host": "127.0.0.1", "username": "dora", "password": " hunter 2 "}


@pytest.fixture
def admin(db):
    return logged_in("admin")


@pytest.fixture
def route(home):
    return f"/api/v1/sets/{home.pk}/mqtt"


@pytest.fixture
def page(home):
    return f"/sets/{home.pk}/home-assistant/"


def test_a_broker_is_added_changed_tested_and_removed(admin, route):
    assert problem(admin.get(route)) == (404, "no_broker")
    added = admin.post(route, LOGIN | {"tls": True}, format="json").json()
    assert (added["port"], added["state"], added["has_password"]) == (8883, "connecting", True)
    assert problem(admin.post(route, LOGIN, format="json")) == (409, "conflict")
    changed = admin.patch(route, {"topic_prefix": "house"}, format="json").json()
    assert changed["base_topic"] == added["base_topic"].replace("sbfweb", "house")
    assert admin.post(f"{route}/test").json()["test"] == "waiting"
    assert admin.delete(route).status_code == 204
    assert problem(admin.get(route)) == (404, "no_broker")


def test_the_password_is_sealed_survives_rotation_and_is_never_shown(admin, route, page):
    maintenance.keep()
    shown = [admin.post(route, LOGIN, format="json"), *map(admin.get, (route, page, "/changes"))]
    before = Broker.objects.get().sealed_password
    assert "hunter" not in before + "".join(each.content.decode() for each in shown)
    run("rotate_key_secret")
    after = Broker.objects.get().sealed_password
    assert after != before and unseal(after) == " hunter 2 "


@pytest.mark.parametrize("change", [{"host": "other.example"}, {"port": 1884}, {"tls": False}])
def test_the_saved_password_goes_nowhere_new(admin, route, change):
    admin.post(route, LOGIN | {"tls": True}, format="json")
    assert "password again" in admin.patch(route, change, format="json").content.decode()
    assert admin.patch(route, change | {"password": "new"}, format="json").status_code == 200


def test_a_private_address_is_refused_with_the_setting_to_copy(admin, route, network):  # noqa: F811
    network.names["homeassistant.local"] = ["192.168.1.10", "fd00::7"]
    refused = admin.post(route, {"host": "homeassistant.local"}, format="json")
    assert problem(refused) == (400, "private_target")
    setting = "SBFWEB_WEBHOOK_ALLOW_PRIVATE=127.0.0.1,192.168.1.10,fd00::7 "
    assert setting in refused.json()["error"]["message"] and not network.dialled


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"host": "mqtt://broker.example"}, "no mqtt:// before it"),
        ({"host": "broker.example:1883"}, "no port after it"),
        ({"host": "192.168.1.300"}, "name or address alone"),
        ({"host": "a..b"}, "name or address alone"),
        ({"topic_prefix": "a/#"}, "A prefix is made of"),
        ({"discovery_prefix": "$SYS"}, "A prefix is made of"),
        ({"username": ""}, "needs a user name"),
        ({"ca_certificate": "café"}, "cannot be read"),
        ({"devices": [999]}, "Device 999 is not in this set"),
        ({"home_areas": [10**30]}, "is not in this set"),
    ],
)
def test_bad_settings_are_explained(admin, route, values, said):
    refused = admin.post(route, LOGIN | values, format="json")
    assert refused.status_code == 400 and said in refused.content.decode()
    assert not Broker.objects.exists()


def test_saving_the_form_keeps_the_password_and_a_deleted_choice(admin, home, page):
    group = home.groups.create(name="Children")
    limit = [group.pk]
    actions.save_broker(home, group_ids=limit, **LOGIN)
    group.delete()
    assert "checked> (deleted)" in admin.get(page).content.decode()
    prefixes = {"topic_prefix": "sbfweb", "discovery_prefix": "homeassistant"}
    form = LOGIN | prefixes | {"password": "", "group_ids": limit}
    assert admin.post(page, form).status_code == 302
    broker = Broker.objects.get()
    assert (unseal(broker.sealed_password), broker.group_ids) == (" hunter 2 ", limit)


def test_each_kind_of_change_wakes_the_publisher(home, van, monkeypatch):
    broker, woken = actions.save_broker(home, **LOGIN), []
    monkeypatch.setattr(publisher_wakeups, "wake", lambda _, pk: woken.append(pk))
    for change in (
        lambda: seen(van.device, "Zoo"),
        lambda: enrolment.rename(van.device, "Anna"),
        lambda: home.areas.filter(name="Zoo").update(name="Home"),
        lambda: erase_history(van.device),
        lambda: enrolment.revoke(van.device),
    ):
        woken.clear()
        change()
        assert set(woken) == {broker.pk}


def test_without_a_broker_an_event_costs_one_look_up_and_a_report_none(home, van):
    for ago, expected in ((60, 1), (0, 0)):
        with CaptureQueriesContext(connection) as queries:
            seen(van.device, "Zoo", ago=ago)
        assert sum("mqtt_" in query["sql"] for query in queries) == expected
