"""Narrowing a set's devices by words and by state."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from areas.common.names import natural_key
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
