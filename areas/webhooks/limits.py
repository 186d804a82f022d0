"""Which events a webhook or a notice hears of.

An id stays in its list when its area, device or group is deleted, or the limit would widen to all.
"""

from typing import Any

from django.db.models import Q

from areas.catalog.models import Area
from areas.common.errors import Refusal
from areas.devices.models import Device, Group
from areas.presence.models import Event
from areas.webhooks.models import Webhook


def wants(webhook: Webhook, event: Event) -> bool:
    """A silence happens in no area, so a limit to areas lets it through."""
    in_area = not webhook.area_ids or event.area_id is None or event.area_id in webhook.area_ids
    return event.type in webhook.types and in_area and _of_its_devices(webhook, event)


def _of_its_devices(webhook: Webhook, event: Event) -> bool:
    if not webhook.device_ids and not webhook.group_ids:
        return True
    if device := event.device:
        return device.pk in webhook.device_ids or device.group_id in webhook.group_ids
    if not (expectation := event.expectation):
        return False
    chosen = Q(pk__in=webhook.device_ids) | Q(group__in=webhook.group_ids)
    meant = Q(pk__in=expectation.devices.all()) | Q(group__in=expectation.groups.all())
    devices = Device.objects.filter(chosen, area_set=webhook.area_set_id)
    return (devices if expectation.everyone else devices.filter(meant)).exists()


def check(webhook: Webhook, values: dict[str, Any]) -> None:
    """Refuses a newly chosen id that is not the set's."""
    kinds: dict[str, Any] = {
        "area": Area.with_deleted,
        "device": Device.objects,
        "group": Group.objects,
    }
    for kind, rows in kinds.items():
        if added := set(values.get(f"{kind}_ids", ())) - set(getattr(webhook, f"{kind}_ids")):
            known = rows.filter(area_set=webhook.area_set).values_list("pk", flat=True)
            if unknown := added - set(known):
                raise Refusal(
                    f"{kind.title()} {min(unknown)} is not in this set; choose among its {kind}s."
                )
