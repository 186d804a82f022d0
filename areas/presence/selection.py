"""The part of a set's history that someone asks about."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from areas.catalog.models import Area, AreaSet
from areas.devices.models import Device
from areas.presence.models import Event, Visit

_FEW = 0.12
"""The share of a set's devices or areas up to which their own index is the quicker."""


@dataclass(frozen=True)
class Selection:
    """The devices that are named or in the groups, in these areas. Empty means all."""

    area_ids: Collection[int] = ()
    device_ids: Collection[int] = ()
    group_ids: Collection[int] = ()

    @property
    def names_devices(self) -> bool:
        return bool(self.device_ids or self.group_ids)

    def devices(self, area_set: AreaSet) -> QuerySet[Device]:
        if not self.names_devices:
            return area_set.devices.all()
        return area_set.devices.filter(Q(pk__in=self.device_ids) | Q(group__in=self.group_ids))

    def visits(self, area_set: AreaSet) -> QuerySet[Visit]:
        return Visit.objects.filter(self._test(area_set))

    def events(self, area_set: AreaSet, *, to_count: bool = False) -> QuerySet[Event]:
        if to_count and self.area_ids and not self.names_devices:
            return Event.objects.filter(**self._limits(area_set))  # the index alone answers
        return Event.objects.filter(self._test(area_set))

    def alerts(self, area_set: AreaSet) -> QuerySet[Event]:
        """The test on the id makes SQLite take their own index, and pass over visits' events."""
        alerts = Event._base_manager.filter(area_set=area_set, entered_at=None, pk__gt=0)
        return Event.objects.filter(pk__in=alerts.values("pk"), **self._limits(area_set))

    def _limits(self, area_set: AreaSet) -> dict[str, QuerySet[Any]]:
        limits: dict[str, QuerySet[Any]] = {}
        if self.names_devices:
            limits["device__in"] = self.devices(area_set)
        if self.area_ids:
            limits["area__in"] = Area.with_deleted.filter(area_set=area_set, pk__in=self.area_ids)
        return limits

    def _test(self, area_set: AreaSet) -> Q:
        """Where the set is named, SQLite goes through all of its rows in the order of time.

        That is the quicker way only if much of the set is chosen.
        """
        limits = self._limits(area_set)
        wholes = {"device__in": area_set.devices.all(), "area__in": area_set.areas.all()}
        if any(rows.count() < _FEW * wholes[name].count() for name, rows in limits.items()):
            return Q(**limits)
        return Q(area_set=area_set, **limits)
