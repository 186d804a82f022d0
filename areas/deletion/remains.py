"""Erasing, in portions, what a large deletion has only hidden.

The database says what is left to do, so the work goes on after a restart or a restore.
"""

import math
import time
from collections.abc import Sequence

from django.db.models import Exists, OuterRef

from areas.catalog.models import AreaSet
from areas.common.bulk_deletion import delete_briskly
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.deletion.devices import HISTORY
from areas.deletion.sets import bulk_of
from areas.devices.models import Device
from areas.filters.cleanup import flush_log
from areas.presence import tallies
from areas.presence.models import Erasure, Outcome


def erase(seconds: float = math.inf) -> None:
    deadline = time.monotonic() + seconds
    histories = Erasure.objects.filter(device__deleted_at=None)
    devices = Erasure.objects.exclude(device__deleted_at=None)
    sets = AreaSet._base_manager.exclude(deleted_at=None)
    Sweep("Erasing a history", Device).each(histories, lambda one: _erase_history(one, deadline))
    Sweep("Erasing a deleted device", Device).in_batches(
        devices, lambda ids: _erase_devices(ids, deadline)
    )
    Sweep("Erasing a deleted set", AreaSet).each(sets, lambda one: _erase_set(one, deadline))


def _erase_history(erasure: Erasure, deadline: float) -> None:
    marks = {model._meta.model_name: getattr(erasure, model._meta.model_name) for model in HISTORY}
    for model, last in zip(HISTORY, marks.values(), strict=True):
        rows = model._base_manager.filter(device=erasure.pk, pk__lte=last)
        if not delete_briskly(rows, deadline):
            return
    # Someone may have erased the history again meanwhile, or deleted the device.
    Erasure.objects.filter(pk=erasure.pk, **marks).delete()
    flush_log()


def _erase_devices(ids: Sequence[int], deadline: float) -> None:
    if time.monotonic() > deadline:
        return
    has_outcomes = Exists(Outcome._base_manager.filter(device=OuterRef("pk")))
    tallied = Erasure.objects.filter(has_outcomes, pk__in=ids, tallied_after__isnull=False)
    for pk in list(tallied.values_list("pk", flat=True)):
        if (start := time.monotonic()) > deadline:
            return
        _take_off_tallies(pk)
        time.sleep(min(time.monotonic() - start, 1))
    tables = [model._base_manager.filter(device__in=ids) for model in HISTORY]
    tables.append(Device._base_manager.filter(pk__in=ids))
    if all(delete_briskly(rows, deadline) for rows in tables):
        flush_log()


@atomic_while_alive()
def _take_off_tallies(device_id: int) -> None:
    row = Erasure.objects.filter(pk=device_id, tallied_after__isnull=False)
    for after in row.select_for_update().values_list("tallied_after", flat=True):
        tallies.take_off(Outcome._base_manager.filter(device=device_id, pk__gt=after))
        row.update(tallied_after=None)


def _erase_set(area_set: AreaSet, deadline: float) -> None:
    if all(delete_briskly(rows, deadline) for rows in bulk_of(area_set)):
        AreaSet._base_manager.filter(pk=area_set.pk).delete()
        flush_log()
