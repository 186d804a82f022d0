"""Making and saving area sets."""

from collections.abc import Collection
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


def save_set(area_set: AreaSet, changed: Collection[str] | None = None) -> None:
    """Given the settings that were `changed`, it leaves the others as they are stored by now."""
    area_set.full_clean()
    checked = _filter_settings(area_set)
    if not AreaSet.objects.filter(pk=area_set.pk, **checked).exists():
        ground_of(area_set)
    action = "changed" if area_set.pk else "created"
    try:
        with transaction.atomic():
            if area_set.pk:
                if not (stored := lock_set(area_set.pk)):
                    raise Refusal("This set has just been deleted.", "not_found", 404)
                if changed is not None:
                    for name in {field.name for field in AreaSet._meta.fields} - set(changed):
                        setattr(area_set, name, getattr(stored, name))
                area_set.clean()  # a relay may have been offered meanwhile
                if _filter_settings(area_set) not in (checked, _filter_settings(stored)):
                    ground_of(area_set)  # two changes that fit apart may not fit together
            area_set.save()
            record(action, "set", [(area_set.pk, area_set.name)], area_set.name)
    except IntegrityError:
        raise Refusal("An area set of that name exists already.", "conflict", 409) from None


def _filter_settings(area_set: AreaSet) -> dict[str, Any]:
    return {name: getattr(area_set, name) for name in AreaSet.FILTER_FIELDS}
