"""What a picker offers: a set's areas, devices or groups, by name."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, Literal

from django.db.models import QuerySet

from areas.catalog.models import Area, AreaSet
from areas.common.names import natural_key
from areas.devices import device_search

Kind = Literal["area", "any-area", "device", "group"]
"""With "any-area", deleted areas are offered too."""
Choice = tuple[int, str]
MOST_SHOWN = 100


class Choices:
    def __init__(self, area_set: AreaSet, kind: Kind, kept: Collection[int] = ()) -> None:
        """What is `kept` stays on offer after its deletion, or saving would widen a limit."""
        self.area_set, self.kind, self._kept = area_set, kind, set(kept)

    @cached_property
    def count(self) -> int:
        return self._offered().count()

    def matching(self, text: str = "", most: int | None = None) -> list[Choice]:
        """Those whose name holds every word, whatever its capitals and accents, in order."""
        if self.kind == "device":
            found = device_search.search(self.area_set.devices.all(), text)
            return list(found.values_list("pk", "name")[:most])
        rows = self._in_order(self._offered())
        for word in text[:100].split():
            typed, key = word.casefold(), natural_key(word)
            rows = [r for r in rows if typed in r[1].casefold() or key in natural_key(r[1])]
        return rows[:most]

    def named(self, ids: Collection[int]) -> list[Choice]:
        """Those among the ids that are on offer, in order."""
        names = dict(self._in_order(self._offered().filter(pk__in=ids)))
        gone = self._kept.intersection(ids) - names.keys()
        if self.kind == "area":
            names.update(self._in_order(self._areas().filter(pk__in=gone)))
        return [*names.items(), *((pk, "(deleted)") for pk in sorted(gone - names.keys()))]

    def unknown(self, ids: Collection[int]) -> set[int]:
        known = self._offered().filter(pk__in=ids).order_by().values_list("pk", flat=True)
        return set(ids) - self._kept - set(known)

    def _areas(self) -> QuerySet[Area]:
        return Area.with_deleted.filter(area_set=self.area_set)

    def _offered(self) -> QuerySet[Any]:
        if self.kind == "any-area":
            return self._areas()
        rows: QuerySet[Any] = getattr(self.area_set, f"{self.kind}s").all()
        return rows

    def _in_order(self, rows: QuerySet[Any]) -> list[Choice]:
        if rows.model is not Area:
            return list(rows.values_list("pk", "name"))
        areas = sorted(
            rows.values_list("pk", "name", "deleted_at"),
            key=lambda area: (bool(area[2]), natural_key(area[1]), area[0]),
        )
        return [(pk, f"{name} (deleted)" if gone else name) for pk, name, gone in areas]
