"""Against a real mosquitto."""

import json
import socket
import threading
from datetime import timedelta

import pytest
from django.utils import timezone

from areas.common.attempts import Lost
from areas.deletion.devices import delete_device, erase_history
from areas.deletion.sets import delete_set
from areas.devices import enrolment
from areas.devices.models import Device
from areas.mqtt import actions, connection, publishing
from areas.mqtt.models import Broker
from areas.presence.models import Outcome
from tests.e2e.service import wait_for
from tests.mosquitto import Mosquitto
from tests.mqtt.conftest import add_broker, ending, seen, work
from tests.world import enrolled

pytestmark = pytest.mark.slow


@pytest.fixture
def anna(home):
    seen(device := enrolled(home, "Anna/#+").device, "Zoo", ago=120)
    return device


@pytest.fixture
def broker(home, anna, mosquitto):
    add_broker(home, mosquitto)
    work()
    return Broker.objects.get()


def test_a_device_is_announced_with_its_area_under_topics_made_of_ids(broker, anna, mosquitto):
    held, own = mosquitto.retained(), f"sbfweb/{broker.key}/{anna.pk}"
    config = json.loads(
        held.pop(f"homeassistant/device_tracker/sbfweb_{broker.key}/{anna.pk}/config")
    )
    assert (config["device"]["name"], config["source_type"]) == ("Anna/#+", "gps")
    assert (config["state_topic"], held.pop(f"{own}/state")) == (f"{own}/state", "Zoo")
    zoo = anna.area_set.areas.get(name="Zoo").pk
    attributes = {"area": "Zoo", "areas": ["Zoo"], "area_ids": [zoo], "silent": False}
    assert json.loads(held.pop(config["json_attributes_topic"])) == attributes
    assert list(held) == [f"sbfweb/{broker.key}/marker"]
    assert (broker.state, broker.published_devices) == ("working", 1)


def test_only_a_difference_is_sent(broker, anna, mosquitto):
    with mosquitto.listening() as heard:
        heard.clear()
        Broker.objects.update(reached_at=None)
        work()
        seen(anna)
        work()
        wait_for(lambda: ending(dict(heard), "/state"))
    kinds = [topic.rpartition("/")[2] for topic, _ in heard if "marker" not in topic]
    assert (kinds, ending(dict(heard), "/state")) == (["attributes", "state"], ["not_home"])


def test_renames_follow(broker, home, anna, mosquitto):
    enrolment.rename(anna, "Annie")
    home.areas.filter(name="Zoo").update(name="Home")
    work()
    [config] = ending(held := mosquitto.retained(), "/config")
    assert (json.loads(config)["device"]["name"], ending(held, "/state")) == ("Annie", ["home"])


@pytest.mark.parametrize("end", [enrolment.revoke, erase_history, delete_device])
def test_a_device_that_is_gone_leaves_no_topic(broker, anna, mosquitto, end):
    end(anna)
    work()
    assert list(mosquitto.retained()) == [f"sbfweb/{broker.key}/marker"]


@pytest.mark.parametrize("end", [actions.remove_broker, delete_set])
def test_a_broker_removed_while_down_is_cleared_later(broker, home, mosquitto, settings, end):
    settings.WEBHOOK_ALLOW_PRIVATE = []
    end(home)
    work()
    assert "SBFWEB_WEBHOOK_ALLOW_PRIVATE=127.0.0.1 " in Broker.objects.get().last_failure
    assert ending(mosquitto.retained(), "/state") == ["Zoo"]
    settings.WEBHOOK_ALLOW_PRIVATE = ["127.0.0.1"]
    work()
    assert (mosquitto.retained(), Broker.objects.count()) == ({}, 0)


def test_a_new_prefix_clears_the_old_topics_and_keeps_the_unique_id(broker, home, mosquitto):
    [before] = ending(mosquitto.retained(), "/config")
    actions.save_broker(home, topic_prefix="house/people")
    work()
    [after] = ending(held := mosquitto.retained(), "/config")
    assert {topic.split("/")[0] for topic in held} == {"house", "homeassistant"}
    assert json.loads(before)["unique_id"] == json.loads(after)["unique_id"]
    assert held[json.loads(after)["state_topic"]] == "Zoo"


def test_a_broker_that_was_down_gets_the_present_and_failures_back_off(broker, anna, mosquitto):
    mosquitto.stop()
    seen(anna, "Park", ago=60)
    pauses = []
    for _ in range(8):
        work()
        broker.refresh_from_db()
        pauses.append((broker.due_at - broker.last_failure_at).total_seconds())
    assert pauses == [2, 4, 8, 16, 32, 64, 120, 120]
    publishing.publish(broker.pk)
    assert Broker.objects.get().failures == 8 and "Connection refused" in broker.last_failure
    seen(anna)
    mosquitto.start()
    work()
    assert ending(held := mosquitto.retained(), "/state") == ["not_home"]
    assert len(ending(held, "/config")) == 1 and Broker.objects.get().state == "working"


def test_a_broker_that_forgot_is_filled_again_though_nothing_changed(broker, mosquitto):
    before = mosquitto.retained()
    mosquitto.stop()
    mosquitto.start()
    Broker.objects.update(reached_at=timezone.now() - timedelta(seconds=61))
    work()
    after = mosquitto.retained()
    assert after.keys() == before.keys() and ending(after, "/state") == ["Zoo"]


def test_a_worker_that_lost_its_lease_cannot_publish_an_older_state(broker, anna, mosquitto):
    seen(anna, "Park", ago=60)
    assert broker.claim()
    frozen = publishing._Look(broker)
    seen(anna)
    publishing.publish(broker.pk)
    assert ending(mosquitto.retained(), "/state") == ["Zoo"]
    work()
    with pytest.raises(Lost):
        frozen.run()
    assert ending(mosquitto.retained(), "/state") == ["not_home"]


def test_a_test_is_heard_and_a_wrong_password_is_explained(broker, home, mosquitto, caplog):
    with mosquitto.listening() as heard:
        actions.send_test(home)
        work()
        wait_for(lambda: ending(dict(heard), "/test"))
    assert Broker.objects.get().test == "passed" and not ending(mosquitto.retained(), "/test")
    actions.save_broker(home, password="hunter/3")
    actions.send_test(home)
    work()
    broker.refresh_from_db()
    assert broker.test == "failed" and "Check the user name and the password" in broker.last_failure
    assert "hunter" not in caplog.text + broker.last_failure


def test_tls_checks_the_name_and_dials_the_address_looked_up_once(
    home, anna, tmp_path, monkeypatch
):
    real, asked = socket.getaddrinfo, []

    def lookup(host, *more, **options):
        asked.append(host)
        return real("127.0.0.1", *more, **options)

    def failure(**values):
        add_broker(home, secure, **values)
        asked.clear()
        work()
        return (broker := actions.find_broker(home)).failures and broker.last_failure

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    with Mosquitto(tmp_path, tls=True) as secure:
        trusting = {"tls": True, "ca_certificate": secure.cert.read_text()}
        assert "whether it needs TLS" in failure()
        assert "certificate was refused" in failure(tls=True)
        assert "mismatch" in failure(host="other.example", **trusting)
        assert not failure(host="broker.example", **trusting)
        assert asked == ["broker.example", "127.0.0.1"]
        assert ending(secure.retained(), "/state") == ["Zoo"]


@pytest.mark.parametrize("access", ["topic readwrite other/#", "topic write sbfweb/#"])
def test_access_rules_that_drop_messages_are_noticed(home, tmp_path, monkeypatch, access):
    monkeypatch.setattr(connection, "MAX_SECONDS", 1)
    with Mosquitto(tmp_path, access=access) as strict:
        add_broker(home, strict)
        work()
    assert "read and write sbfweb/#" in Broker.objects.get().last_failure


@pytest.mark.parametrize("tls", [False, True])
def test_a_broker_that_hangs_is_given_up_on(home, monkeypatch, tls):
    monkeypatch.setattr(connection, "MAX_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port = mute.getsockname()[1]
        actions.save_broker(home, host="127.0.0.1", port=port, tls=tls)
        work()
    assert "did not answer within 0.5 seconds" in Broker.objects.get().last_failure


def test_a_web_servers_port_is_explained(home):
    def answer():
        with web.accept()[0] as caller:
            caller.recv(1000)
            caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" + b"Invalid method. " * 20)

    with socket.create_server(("127.0.0.1", 0)) as web:
        threading.Thread(target=answer, daemon=True).start()
        actions.save_broker(home, host="127.0.0.1", port=web.getsockname()[1])
        work()
    assert "Check the port" in Broker.objects.get().last_failure


def test_thousands_of_devices_go_out_over_several_looks(home, mosquitto, monkeypatch):
    now = timezone.now()
    devices = Device.objects.bulk_create(
        Device(area_set=home, name=f"Van {n}", token_hash=str(n)) for n in range(3000)
    )
    Outcome.objects.bulk_create(
        Outcome(area_set=home, device=device, observed_at=now, received_at=now)
        for device in devices
    )
    monkeypatch.setattr(publishing, "_SENDING_SECONDS", 0.1)
    add_broker(home, mosquitto)
    work()
    assert ending(mosquitto.retained(), "/state") == ["not_home"] * 3000
    actions.remove_broker(home)
    work()
    assert mosquitto.retained() == {}
