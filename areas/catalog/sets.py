"""Making and saving area sets."""

from typing import Any

from django.db import IntegrityError, transaction

from areas.accounts.changes import record
from areas.catalog.cells import ground_of
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from protocol.core.suites import TILED_CURVE

TILED_CELL_SIZE = 0.0002


def new_set(**settings: Any) -> AreaSet:
    """Unsaved. A tiled set can afford finer cells than the others start with."""
    finer = {"cell_size": TILED_CELL_SIZE} if settings.get("suite") == TILED_CURVE.name else {}
    return AreaSet(**finer | settings)


def save_set(area_set: AreaSet) -> None:
    area_set.full_clean()
    unchanged = {name: getattr(area_set, name) for name in AreaSet.FILTER_FIELDS}
    if not AreaSet.objects.filter(pk=area_set.pk, **unchanged).exists():
        ground_of(area_set)
    action = "changed" if area_set.pk else "created"
    try:
        with transaction.atomic():
            if area_set.pk:
                if not lock_set(area_set.pk):
                    raise Refusal("This set has just been deleted.", "not_found", 404)
                area_set.clean()  # a relay may have been offered meanwhile
            area_set.save()
            record(action, "set", [(area_set.pk, area_set.name)], area_set.name)
    except IntegrityError:
        raise Refusal("An area set of that name exists already.", "conflict", 409) from None
