"""The part of a set's history that someone asks about."""

from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import Q, QuerySet

from areas.catalog.models import Area, AreaSet
from areas.devices.models import Device
from areas.presence.models import Event, Visit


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

    def events(self, area_set: AreaSet) -> QuerySet[Event]:
        return Event.objects.filter(self._test(area_set))

    def _test(self, area_set: AreaSet) -> Q:
        """It names the set only if nothing else is chosen, or SQLite would go by that index."""
        test = Q(device__in=self.devices(area_set)) if self.names_devices else Q()
        if self.area_ids:
            test &= Q(area__in=Area.with_deleted.filter(area_set=area_set, pk__in=self.area_ids))
        return test or Q(area_set=area_set)
