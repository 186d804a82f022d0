"""Erasing, in portions, what a large deletion has only hidden.

The database says what is left to do, so the work goes on after a restart or a restore.
"""

import math
import time

from areas.catalog.models import AreaSet
from areas.common.bulk_deletion import delete_briskly
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.deletion.devices import HISTORY
from areas.deletion.sets import bulk_of
from areas.devices.models import Device
from areas.filters.cleanup import flush_log
from areas.presence.models import Erasure


def erase(seconds: float = math.inf) -> None:
    deadline = time.monotonic() + seconds
    histories, sets = Erasure.objects.all(), AreaSet._base_manager.exclude(deleted_at=None)
    Sweep("Erasing a history", Device).each(histories, lambda one: _erase_history(one, deadline))
    Sweep("Erasing a deleted set", AreaSet).each(sets, lambda one: _erase_set(one, deadline))


def _erase_history(erasure: Erasure, deadline: float) -> None:
    marks = {model._meta.model_name: getattr(erasure, model._meta.model_name) for model in HISTORY}
    for model, last in zip(HISTORY, marks.values(), strict=True):
        rows = model._base_manager.filter(device=erasure.pk, pk__lte=last)
        if not delete_briskly(rows, deadline):
            return
    with atomic_while_alive():
        # Someone may have erased the history again meanwhile, or deleted the device.
        if Erasure.objects.filter(pk=erasure.pk, **marks).delete()[0]:
            Device._base_manager.filter(pk=erasure.pk).exclude(deleted_at=None).delete()
    flush_log()


def _erase_set(area_set: AreaSet, deadline: float) -> None:
    if all(delete_briskly(rows, deadline) for rows in bulk_of(area_set)):
        AreaSet._base_manager.filter(pk=area_set.pk).delete()
        flush_log()
