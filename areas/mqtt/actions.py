"""What admins do with a set's broker."""

import re
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from django.db import transaction
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import Area, AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.wakeups import wake
from areas.credentials.sealing import seal
from areas.mqtt import connection
from areas.mqtt.models import PLAIN_PORT, TLS_PORT, Broker
from areas.mqtt.publisher_wakeups import PUBLISH_TASK

PASSWORD_LENGTH, CERTIFICATE_LENGTH = 1000, 20_000
_PLACE = ("host", "port", "topic_prefix", "discovery_prefix")
_LISTS = ("home_area_ids", "device_ids", "group_ids")
SETTINGS = (*_PLACE, "tls", "ca_certificate", "username", *_LISTS)
_STORED = (*SETTINGS, "sealed_password")
_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]*[a-z_-][a-z0-9_-]*\.?")
_LOOKUP_SECONDS = 3


def broker_of(area_set: AreaSet) -> Broker | None:
    return Broker.objects.filter(area_set=area_set).first()


def save_broker(area_set: AreaSet, **values: Any) -> Broker:
    """Adds the set's broker, or changes the settings that are given. `password` is one of them."""
    if "host" in values:
        values["host"] = _checked_host(values["host"])
    with transaction.atomic():
        lock_set(area_set.pk)
        old = broker_of(area_set)
        new = _filled(area_set, old, values)
        if old and all(getattr(old, name) == getattr(new, name) for name in _PLACE):
            _hurry(old, reached_at=None, **{name: getattr(new, name) for name in _STORED})
        else:
            if old:
                # Its login may be the very thing that is being mended.
                is_same = (old.host, old.port) == (new.host, new.port)
                login = ("tls", "ca_certificate", "username", "sealed_password") if is_same else ()
                _hurry(old, area_set=None, **{name: getattr(new, name) for name in login})
            new.save()
            wake(PUBLISH_TASK, new.pk)
        saved = Broker.objects.get(area_set=area_set)
        _record("changed" if old else "added", saved, area_set)
    return saved


@transaction.atomic
def remove_broker(area_set: AreaSet) -> None:
    broker = find_broker(area_set)
    _hurry(broker, area_set=None)
    _record("removed", broker, area_set)


@transaction.atomic
def send_test(area_set: AreaSet) -> Broker:
    """Also sends every device again."""
    broker = find_broker(area_set)
    now = timezone.now()
    Broker.objects.filter(pk=broker.pk).update(test=Broker.Test.WAITING, resend=True, due_at=now)
    wake(PUBLISH_TASK, broker.pk)
    _record("tested", broker, area_set)
    return find_broker(area_set)


def find_broker(area_set: AreaSet) -> Broker:
    if broker := broker_of(area_set):
        return broker
    raise Refusal("This set has no MQTT broker; add one first.", "no_broker", 404)


def _hurry(broker: Broker, **values: Any) -> None:
    afresh = {"asked": True, "failures": 0, "due_at": timezone.now(), "test": Broker.Test.NONE}
    Broker.objects.filter(pk=broker.pk).update(**afresh, **values)
    wake(PUBLISH_TASK, broker.pk)


def _filled(area_set: AreaSet, old: Broker | None, values: dict[str, Any]) -> Broker:
    """Unsaved."""
    kept = {name: getattr(old, name) for name in (*_STORED, "key")} if old else {}
    new = Broker(area_set=area_set, **kept | {n: v for n, v in values.items() if n in SETTINGS})
    new.port = new.port or (TLS_PORT if new.tls else PLAIN_PORT)
    new.clean_fields(exclude=["leased_until"])
    for name in _LISTS:
        setattr(new, name, sorted(set(getattr(new, name))))
    _check_lists(area_set, old, new)
    _check_certificate(new.ca_certificate)
    if password := values.get("password"):
        if not new.username:
            raise Refusal("A password needs a user name; give both, or neither.")
        new.sealed_password = seal(password)
    elif password == "" or not new.username:
        new.sealed_password = ""
    elif old and old.has_password and _is_exposed(old, new):
        raise Refusal("Give the password again: the saved one is sent only where it was meant for.")
    return new


def _is_exposed(old: Broker, new: Broker) -> bool:
    """Else one could read the saved password by naming a broker of one's own."""
    is_weaker = old.tls and (not new.tls or old.ca_certificate != new.ca_certificate)
    return is_weaker or (old.host, old.port) != (new.host, new.port)


def _checked_host(text: str) -> str:
    host = text.strip().lower()
    try:
        host = str(ip_address(host.removeprefix("[").removesuffix("]").replace("%", " ")))
    except ValueError:
        if not _HOST_NAME.fullmatch(host) or max(map(len, host.split("."))) > 63:
            raise Refusal(
                "Give the broker's name or address alone, such as 192.168.1.10, "
                "with no mqtt:// before it and no port after it."
            ) from None
    # Only a courtesy, since the name may not resolve yet. Each connection checks again.
    with suppress(OSError):
        connection.checked_addresses(host, _LOOKUP_SECONDS)
    return host


def _check_certificate(text: str) -> None:
    if "PRIVATE KEY" in text:
        raise Refusal("That holds a private key. Give the authority's certificate alone.")
    try:
        if text:
            connection.tls_context(text)
    except (OSError, TypeError, ValueError):
        raise Refusal(
            "The certificate cannot be read. Give all of it, from -----BEGIN CERTIFICATE----- on."
        ) from None


def _check_lists(area_set: AreaSet, old: Broker | None, new: Broker) -> None:
    """What was chosen before may stay after its deletion, or a limit would widen to all."""
    for kind, name, rows in (
        ("Area", "home_area_ids", Area.objects.filter(area_set=area_set)),
        ("Device", "device_ids", area_set.devices.all()),
        ("Group", "group_ids", area_set.groups.all()),
    ):
        added = set(getattr(new, name)) - set(getattr(old, name, []))
        if added and (unknown := added - set(rows.values_list("pk", flat=True))):
            raise Refusal(f"{kind} {min(unknown)} is not in this set; choose among its own.")


def _record(action: str, broker: Broker, area_set: AreaSet) -> None:
    record(action, "broker", [(broker.pk, str(broker))], area_set.name)
