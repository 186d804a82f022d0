"""Narrowing a set's devices by words and by state."""

from collections.abc import Sequence

from django.db.models import Q, QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.names import alike_but_for_capitals, natural_key
from areas.devices.models import Device

ENROLMENT_STATES = ("invited", "link expired", "enrolled", "revoked")
"""The values of `Device.state`."""


def in_state(state: str) -> Q:
    now = timezone.now()
    return {
        "invited": Q(token_hash=None, code_expires_at__gt=now),
        "link expired": Q(token_hash=None, code_expires_at__lte=now),
        "enrolled": Q(token_hash__isnull=False),
        "revoked": Q(token_hash=None, code_expires_at=None),
    }[state]


def search(devices: QuerySet[Device], text: str) -> QuerySet[Device]:
    """Those whose name holds every word, whatever its capitals and accents."""
    for word in text.replace("\0", "")[:100].split():
        devices = devices.filter(Q(name__icontains=word) | Q(sort_key__contains=natural_key(word)))
    return devices


def names_like(area_set: AreaSet, names: Sequence[str]) -> list[str]:
    """Those in the set that sort as one of these does, which is whatever their capitals."""
    alike = area_set.devices.filter(sort_key__in=[natural_key(name) for name in names])
    return list(alike.values_list("name", flat=True))


def namesakes(area_set: AreaSet, names: Sequence[str]) -> list[list[str]]:
    return alike_but_for_capitals(names, names_like(area_set, names))
