"""Links, tokens and revocation, for any kind of client."""

import secrets
from typing import Any, TypeVar

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from areas.accounts.changes import acting_as, record
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.tokens import hashed, new_token
from areas.devices import silence_holds
from areas.devices.groups import group_named
from areas.devices.models import Device, Enrollable, Relay, witnessing_of

Client = TypeVar("Client", bound=Enrollable)


@transaction.atomic
def add_device(
    area_set: AreaSet, name: str, relay: Relay | None = None, group: str | None = None
) -> tuple[Device, str]:
    device = Device(area_set=area_set, name=name.strip(), relay=relay)
    device.group = group_named(area_set, group)
    device.check_relay(relay)
    return device, add(device)


@transaction.atomic
def add(client: Enrollable) -> str:
    """Saves a new client, and returns its link."""
    client.full_clean()
    client.save()
    _record("added", client)
    return _link(client)


@transaction.atomic
def rename(client: Enrollable, name: str) -> None:
    client.name = name.strip()
    client.full_clean()
    client.save(update_fields=["name", "sort_key"] if isinstance(client, Device) else ["name"])
    _record("renamed", client)


@transaction.atomic
def new_link(client: Enrollable) -> str:
    """Voids any earlier link. A token in use stays good until this link is spent."""
    _record("made a link for", client)
    return _link(client)


@transaction.atomic
def replace_phone(device: Device) -> str:
    """Stops the present phone at once, also at its relay, and returns a link for the next.

    Unlike a revoked device, it stays on the timesheet and is expected wherever it is named.
    """
    _note_stop(device)
    _store(device, token_hash=None)
    _void_pass(device)
    _record("replaced the phone of", device)
    return _link(device)


def draw_link(client: Enrollable) -> str:
    """The caller saves the client."""
    code = secrets.token_urlsafe(24)
    client.code_hash, client.code_expires_at = hashed(code), timezone.now() + settings.LINK_LIFETIME
    return client.link_with(code)


def _link(client: Enrollable) -> str:
    link = draw_link(client)
    client.save(update_fields=["code_hash", "code_expires_at"])
    return link


def invited(kind: type[Client], code: str) -> Client:
    live = kind._default_manager.filter(code_expires_at__gt=timezone.now())
    if client := live.filter(code_hash=hashed(code)).first():
        return client
    raise _bad_link()


def enrol(kind: type[Client], code: str) -> tuple[Client, str]:
    client, token = invited(kind, code), new_token(kind.TOKEN_PREFIX)
    # One conditional write: of two requests that race for a code, one gets it.
    spent = kind._default_manager.filter(code_hash=hashed(code)).update(
        code_hash=None,
        code_expires_at=None,
        token_hash=hashed(token),
        enrolled_at=timezone.now(),
        revoked_at=None,
    )
    if not spent:
        raise _bad_link()
    return client, token


def terms_on_offer(area_set: AreaSet) -> dict[str, Any]:
    """What an owner agrees to by enrolling now. With a witness, that is what it has signed."""
    terms = {"suite": area_set.suite, "cell_size": area_set.cell_size, "pin": ""}
    current = area_set.filters.defer("secret").current() if witnessing_of(area_set) else None
    if current and current.statement:
        terms |= {"cell_size": current.header.grid.degrees, "pin": current.pin}
    return terms


@transaction.atomic
def enrol_device(code: str) -> tuple[Device, str]:
    device, token = enrol(Device, code)
    _store(device, **terms_on_offer(device.area_set), states_clock=None)
    _void_pass(device)
    if device.last_report_at and not device.token_hash:
        # Its last report was a stopped phone's, and must not make the new one silent at once.
        silence_holds.hold(Device.objects.filter(pk=device.pk))
    with acting_as("enrolment link"):
        _record("enrolled", device)
    return device, token


@transaction.atomic
def revoke(client: Enrollable) -> None:
    _note_stop(client)
    _store(client, token_hash=None, code_hash=None, code_expires_at=None, revoked_at=timezone.now())
    _void_pass(client)
    _record("revoked", client)


def _note_stop(client: Enrollable) -> None:
    if isinstance(client, Device) and client.token_hash:
        _store(client, stops=[*(client.stops or ()), timezone.now().isoformat()])


def _void_pass(client: Enrollable) -> None:
    if isinstance(client, Device):
        _store(client, pass_relay=None, pass_hash="")


def _record(action: str, client: Enrollable) -> None:
    record(action, str(client._meta.verbose_name), [(client.pk, client.name)], client.set_name)


def _store(client: Enrollable, **values: Any) -> None:
    for name, value in values.items():
        setattr(client, name, value)
    client.save(update_fields=list(values))


def _bad_link() -> Refusal:
    return Refusal("This link is wrong, used or expired; ask for a new one.", "bad_link")
