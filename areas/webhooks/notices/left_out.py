"""Naming the devices that a deadline left out, to the notices that tell of misses.

They go out with that deadline's misses. They are no events, so no webhook hears of them.
"""

from typing import Any

from areas.presence.models import Event
from areas.webhooks import queueing
from areas.webhooks.limits import wants


def tell(unknown: list[Event], **_: Any) -> None:
    # Every command loads this module, and few need the REST framework.
    from areas.presence.serializers import AlertSerializer

    if notices := list(unknown[0].area_set.webhooks.notices().filter(active=True)):
        queueing.queue(
            queueing.message(notice, event.type, data, device_id=event.device_id)
            for event, data in zip(unknown, AlertSerializer(unknown, many=True).data, strict=True)
            for notice in notices
            if wants(notice, event)
        )
