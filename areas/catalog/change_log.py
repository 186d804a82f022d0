"""Areas' lines in the change log, worded alike for edits and imports."""

from collections import defaultdict
from collections.abc import Iterable

from areas.accounts.changes import record
from areas.catalog.fields import FIELDS
from areas.catalog.models import Area, AreaSet


def record_areas(action: str, areas: Iterable[Area], area_set: AreaSet) -> None:
    record(action, "area", [(area.pk, area.name) for area in areas], area_set.name)


def record_edits(pairs: Iterable[tuple[Area, Area]], area_set: AreaSet) -> None:
    """Each pair is an area before and after. One that stayed the same gets no line."""
    alike = defaultdict(list)
    for old, new in pairs:
        if words := [f.logged_as for f in FIELDS if getattr(old, f.name) != getattr(new, f.name)]:
            alike[", ".join(words)].append(new)
    for fields, areas in alike.items():
        record_areas(f"changed the {fields} of", areas, area_set)
