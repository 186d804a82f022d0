"""What a relay may know, and the reports that it may hand in."""

from functools import cache
from typing import Any

from django.db.models import Q, QuerySet

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.upload_envelope import Batch
from areas.devices.models import Device, Relay
from areas.filters.models import Filter
from areas.presence import intake, intake_limits


def sets_of(relay: Relay) -> QuerySet[AreaSet]:
    devices = Device.objects.filter(Q(relay=relay) | Q(pass_relay=relay))
    return AreaSet.objects.filter(pk__in=devices.values("area_set"))


def state_of(relay: Relay) -> dict[str, Any]:
    holders = relay.pass_holders.order_by("pk").values_list("pk", "area_set", "pass_hash")
    filters = Filter.objects.published().filter(area_set__in=sets_of(relay)).exclude(salt=None)
    # A pass outlives its offer, so its set may since have become tiled.
    served = (item for item in filters.order_by("pk") if not item.header.suite.is_tiled)
    return {
        "devices": [dict(zip(("id", "set", "pass_sha256"), row, strict=True)) for row in holders],
        "filters": [_described(item) for item in served if not item.expired],
    }


def accept_forwarded(relay: Relay, batch: Batch) -> None:
    @cache
    def holder(device_id: int) -> Device | None:
        return relay.pass_holders.select_related("area_set").filter(pk=device_id).first()

    def sender_of(item: object) -> Device:
        device_id = item.get("device") if isinstance(item, dict) else None
        if type(device_id) is int and (device := holder(device_id)):
            return device
        raise Refusal("That device does not use this relay, or is revoked.", "device_unknown")

    intake.accept_from(sender_of, batch, intake_limits.admit_forwarded)


def _described(stored: Filter) -> dict[str, Any]:
    return {
        "set": stored.area_set_id,
        "version": stored.version,
        "current": stored.replaced_at is None,
        "bytes": stored.header.filter_bytes,
        "sha256": stored.sha256,
    }
