"""Joining by a link, and the waiting list. Each change holds the set's lock."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from areas.accounts.changes import acting_as, record
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.tokens import hashed, new_token
from areas.devices.enrolment import terms_on_offer
from areas.devices.models import Device
from areas.joining.models import JoinLink, JoinRequest
from areas.joining.names import FreeNames, typed_or_random

_RETRY_SECONDS = 10
_CLOSED = {
    "revoked": "This link has been withdrawn; ask the provider for a new one.",
    "expired": "This link has expired; ask the provider for a new one.",
    "full": "This link is full, and takes no more devices; ask the provider to make room.",
}


def open_link(code: str) -> JoinLink | None:
    """None if this is no join link's code. One that is closed is refused."""
    link = JoinLink.objects.select_related("area_set").filter(code_hash=hashed(code)).first()
    if link:
        _check_open(link)
    return link


@transaction.atomic
def join(link: JoinLink, typed_name: str = "") -> tuple[str, str]:
    """Returns the name to tell the owner, and the token."""
    name, token = typed_or_random(typed_name), new_token(Device.TOKEN_PREFIX)
    if not (area_set := lock_set(link.area_set_id)):
        raise Refusal(_CLOSED["revoked"], "bad_link")
    link.refresh_from_db()
    _check_open(link)
    JoinLink.objects.filter(pk=link.pk).update(used=F("used") + 1)
    terms = terms_on_offer(area_set)
    request = JoinRequest(link=link, name=name, token_hash=hashed(token), **terms)
    if link.needs_approval:
        request.save()
    else:
        with acting_as("join link"):
            _admit(area_set, [request], "enrolled")
    return name, token


def waiting(area_set: AreaSet) -> QuerySet[JoinRequest]:
    return JoinRequest.objects.filter(link__area_set=area_set).select_related("link")


def check_not_waiting(token_hash: str) -> None:
    """A 503, since every client, also of release 0.1.0, shows its words and then tries again."""
    if JoinRequest.objects.filter(token_hash=token_hash).exists():
        message = "This device awaits the provider's approval, and can report once it has that."
        raise Refusal(message, "awaiting_approval", 503, _RETRY_SECONDS)


@transaction.atomic
def approve(area_set: AreaSet, ids: Sequence[int]) -> list[Device]:
    """Passes over those that no longer wait."""
    return _admit(area_set, _taken_off(area_set, waiting(area_set).filter(pk__in=ids)), "approved")


@transaction.atomic
def turn_away(area_set: AreaSet, ids: Sequence[int]) -> int:
    """Their tokens stop working, and their places are free again."""
    requests = _dropped(area_set, waiting(area_set).filter(pk__in=ids))
    record("turned away", "join request", [(r.pk, r.name) for r in requests], area_set.name)
    return len(requests)


def forget_old_requests(area_set: AreaSet, before: datetime, **_: Any) -> None:
    """A name that nobody answered is kept no longer than history is."""
    if (old := waiting(area_set).filter(created_at__lt=before)).exists():
        with transaction.atomic():
            _dropped(area_set, old[:1000])


def _check_open(link: JoinLink) -> None:
    if message := _CLOSED.get(link.state):
        raise Refusal(message, "bad_link")


def _taken_off(area_set: AreaSet, wanted: QuerySet[JoinRequest]) -> list[JoinRequest]:
    lock_set(area_set.pk)
    requests = list(wanted.all())
    JoinRequest.objects.filter(pk__in=[request.pk for request in requests]).delete()
    return requests


def _dropped(area_set: AreaSet, wanted: QuerySet[JoinRequest]) -> list[JoinRequest]:
    requests = _taken_off(area_set, wanted)
    for link_id, count in Counter(request.link_id for request in requests).items():
        JoinLink.objects.filter(pk=link_id).update(used=F("used") - count)
    return requests


def _admit(area_set: AreaSet, requests: list[JoinRequest], action: str) -> list[Device]:
    names = FreeNames(list(area_set.devices.order_by().values_list("sort_key", flat=True)))
    devices = Device.objects.bulk_create(
        Device(
            area_set=area_set,
            name=names.take(request.name),
            group_id=request.link.group_id,
            token_hash=request.token_hash,
            suite=request.suite,
            cell_size=request.cell_size,
            pin=request.pin,
            enrolled_at=timezone.now(),
        )
        for request in requests
    )
    record(action, "device", [(device.pk, device.name) for device in devices], area_set.name)
    return devices
