"""No test here can connect to anything but a port that it opened: see the fixture `network`."""

import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from areas.presence import signals
from areas.presence.models import Event
from areas.webhooks import actions, delivering, outbound
from tests.mail import MailServer
from tests.webhooks.conftest import logged_in, network, receiver  # noqa: F401

MORNING = datetime(2031, 7, 2, 5, 50, tzinfo=UTC)
"""A Wednesday, 07:50 in Brussels."""
HOSTS = (
    *("mail.test", "hooks.slack.com", "discord.com", "api.telegram.org", "ntfy.sh", "chat.test"),
    *(
        "api.pushover.net",
        "prod-1.westeurope.logic.azure.com",
        "a1.b2.environment.api.powerplatform.com",
    ),
)


@pytest.fixture
def fleet(area_set, settings, monkeypatch):
    """A set in Brussels, with a clock that stands until `wait` moves it."""
    settings.PUBLIC_URL, settings.WEBHOOK_ALLOW_PRIVATE = "https://geo.example.org", ["127.0.0.1"]
    area_set.time_zone = "Europe/Brussels"
    area_set.save()
    fleet = SimpleNamespace(set=area_set, now=MORNING)
    monkeypatch.setattr(timezone, "now", lambda: fleet.now)
    due_at = actions.Delivery._meta.get_field("due_at")
    monkeypatch.setattr(due_at, "_get_default", lambda: fleet.now)

    def event(kind="enter", device="Van 3", area="Zoo", **fields):
        reason = {"exit": "left", "missed": "elsewhere"}.get(kind, "")
        return area_set.events.create(
            type=kind,
            device=device and area_set.devices.get_or_create(name=device)[0],
            area=None if kind in ("silent", "back") else area_set.areas.get(name=area),
            **{"time": fleet.now, "reason": reason} | fields,
            entered_at=fleet.now if kind in Event.OF_VISITS else None,
        )

    def announce(added=(), retracted=()):
        signals.events_changed.send(Event, added=list(added), retracted=list(retracted))

    def happen(*what, **fields):
        announce([happened := event(*what, **fields)])
        work()
        return happened

    def work():
        for waiting in delivering.waiting_webhooks():
            delivering.deliver_due(waiting.pk)

    def wait(**time):
        fleet.now += timedelta(**time)
        work()

    vars(fleet).update(event=event, announce=announce, happen=happen, work=work, wait=wait)
    return fleet


@pytest.fixture
def mail(network):  # noqa: F811
    with MailServer() as server:
        network.own.append(("127.0.0.1", server.port))
        yield server


@pytest.fixture
def notice(fleet, mail):
    return actions.add_notice(fleet.set, "email", mail.destination(), event_types=Event.Type.values)


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "both.pem"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=mock -addext"
    names = "subjectAltName=" + ",".join(f"DNS:{host}" for host in HOSTS)
    options = [names, "-keyout", path, "-out", path]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return path


@pytest.fixture
def tls(certificate, network, monkeypatch):  # noqa: F811
    """A server's context for HOSTS. They all lead to loopback, and the sender trusts it."""
    network.names |= dict.fromkeys(HOSTS, ["127.0.0.1"])
    monkeypatch.setattr(outbound, "tls", lambda: ssl.create_default_context(cafile=certificate))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    return context


def attempt_of_test(fleet, notice):
    delivery = actions.send_test(notice)
    fleet.work()
    return delivery.attempts.get()


@pytest.fixture
def admin_login(db):
    return logged_in("admin")
