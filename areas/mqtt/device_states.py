"""Where each of a broker's devices is now.

A device is in the areas of its open visits. Silence ends a visit, but is no sign of leaving, so
such a visit counts until a report comes from elsewhere.
"""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Q

from areas.catalog.models import AreaSet
from areas.common import sql
from areas.devices.liveness import SILENT, Liveness
from areas.devices.models import Device
from areas.mqtt.models import Broker
from areas.presence.models import Outcome, Visit, unerased

# One statement, so that a visit that changes meanwhile cannot fall between its parts. CROSS JOIN
# and "+ 0" make SQLite go by device, and not through an area's whole history.
_PRESENT = f"""
    SELECT id, CAST(NULL AS bigint) FROM devices_device AS d
    WHERE area_set_id = %s
        AND EXISTS (SELECT 1 FROM presence_answer WHERE device_id = d.id AND {unerased(Outcome)})
    UNION
    SELECT device_id, area_id FROM presence_visit WHERE area_set_id = %s AND exited_at IS NULL
    UNION
    SELECT d.id, v.area_id
    FROM devices_device AS d CROSS JOIN presence_answer AS newest CROSS JOIN presence_visit AS v
    WHERE d.area_set_id = %s AND newest.device_id = d.id AND newest.area_id + 0 IS NOT NULL
        AND newest.observed_at = (
            SELECT max(observed_at) FROM presence_answer
            WHERE device_id = d.id AND {unerased(Outcome)}
        )
        AND v.id = (
            SELECT id FROM presence_visit WHERE device_id = d.id AND area_id + 0 = newest.area_id
                AND {unerased(Visit)}
            ORDER BY entered_at DESC LIMIT 1
        )
        AND v."end" = 'timeout'
        AND NOT EXISTS (
            SELECT 1 FROM presence_answer
            WHERE device_id = d.id AND observed_at > v.exited_at AND area_id + 0 IS NULL
                AND {unerased(Outcome)}
        )
"""
# A visit that began unaccompanied has outlasted all before it, so the search stops there.
_LAST_ENDS = f"""
    SELECT d.id, v."end" FROM devices_device AS d CROSS JOIN presence_visit AS v
    WHERE d.area_set_id = %s AND v."end" IN ('closed', 'moved', 'deleted') AND v.id = (
        SELECT id FROM presence_visit WHERE device_id = d.id AND {unerased(Visit)}
            AND entered_at >= coalesce((
                SELECT entered_at FROM presence_visit WHERE device_id = d.id AND NOT accompanied
                ORDER BY entered_at DESC LIMIT 1
            ), '1970-01-01')
        ORDER BY coalesce(exited_at, last_seen_at) DESC, entered_at DESC LIMIT 1
    )
"""
_AREAS = """
    SELECT id, name FROM catalog_area WHERE id IN {} AND deleted_at IS NULL
    ORDER BY priority DESC, id
"""


class Place(NamedTuple):
    area_id: int
    name: str
    is_home: bool


class Facts(NamedTuple):
    """All that is published about a device."""

    name: str
    places: list[Place]
    """A home comes first, and then the highest priority."""
    silent: bool
    reason: str = ""
    """Of the enter to its first place, or with no place of its last exit. Empty if it moved."""


def of_devices(broker: Broker, area_set: AreaSet) -> dict[int, Facts]:
    """Leaves out those that are revoked, and those of which no report is kept."""
    present: dict[int, set[int]] = defaultdict(set)
    for device_id, area_id in sql.run(_PRESENT, [area_set.pk] * 3):
        present[device_id].update([area_id] if area_id else [])
    places = _places(broker, set().union(*present.values()))
    rank, liveness = {pk: index for index, pk in enumerate(places)}, Liveness.of(area_set)
    devices = Device.objects.filter(area_set=area_set, token_hash__isnull=False)
    if broker.device_ids or broker.group_ids:
        devices = devices.filter(Q(pk__in=broker.device_ids) | Q(group__in=broker.group_ids))
    silent = set(devices.filter(liveness.having(SILENT)).order_by().values_list("pk", flat=True))
    ends = dict(sql.run(_LAST_ENDS, [area_set.pk]))
    begun = area_set.visits.filter(exited_at=None).exclude(start="")
    starts = {row[:2]: row[2] for row in begun.values_list("device", "area", "start")}

    def facts(pk: int, name: str) -> Facts:
        ids = sorted((n for n in present[pk] if n in rank), key=rank.__getitem__)
        reason = starts.get((pk, ids[0]), "") if ids else ends.get(pk, "")
        return Facts(name, [places[n] for n in ids], pk in silent, reason)

    return {
        pk: facts(pk, name)
        for pk, name in devices.order_by().values_list("pk", "name")
        if pk in present
    }


def _places(broker: Broker, area_ids: set[int]) -> dict[int, Place]:
    rows = sql.run(_AREAS.format(sql.among(area_ids)))
    homes = set(broker.home_area_ids)
    places = [Place(pk, name, pk in homes or name.strip().lower() == "home") for pk, name in rows]
    return {place.area_id: place for place in sorted(places, key=lambda place: not place.is_home)}
