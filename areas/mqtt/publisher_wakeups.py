"""Waking a set's publisher when its state may have changed. It costs one look-up, and no write.

These only make a change quick. The publisher finds every difference by itself, a little later.
"""

from collections.abc import Collection
from typing import Any

from areas.common import sql
from areas.common.wakeups import wake
from areas.devices.models import Device
from areas.presence.models import Event

PUBLISH_TASK = "areas.mqtt.tasks.publish"
_PUBLISHED_FIELDS = {"name", "group", "group_id", "token_hash"}
_BROKER = "SELECT id FROM mqtt_broker WHERE area_set_id = %s AND failures = 0"


def events(added: list[Event], retracted: list[Event], **_: Any) -> None:
    if changed := added or retracted:
        areas(changed[0].area_set_id)


def areas(area_set_id: int, **_: Any) -> None:
    for (broker_id,) in sql.run(_BROKER, [area_set_id]):
        wake(PUBLISH_TASK, broker_id)


def device_saved(
    instance: Device, created: bool, update_fields: Collection[str] | None, **_: Any
) -> None:
    if not created and _PUBLISHED_FIELDS.intersection(update_fields or _PUBLISHED_FIELDS):
        areas(instance.area_set_id)
