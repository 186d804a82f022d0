"""Who is where, now. Every device that is not revoked is in exactly one of four standings.

Nothing here reads past visits, so the cost goes by the number of devices and not by their history.
"""

from collections import Counter, defaultdict
from functools import cached_property

from django.db.models import Count, Q, QuerySet

from areas.catalog.models import AreaSet
from areas.devices import device_search, liveness
from areas.devices.liveness import Liveness
from areas.devices.models import Device

INSIDE, ELSEWHERE, SILENT, WAITING = "inside", "elsewhere", "silent", "waiting"
STANDINGS = (INSIDE, ELSEWHERE, SILENT, WAITING)


class Occupancy:
    """A device is inside while it has an open visit, however long ago it last reported."""

    def __init__(self, area_set: AreaSet, search: str = "") -> None:
        self.area_set, self.judge = area_set, Liveness.of(area_set)
        self._devices = device_search.search(area_set.devices.all(), search)
        self._open = area_set.visits.filter(exited_at=None)
        self._is_narrowed = bool(search)

    def totals(self) -> dict[str, int]:
        inside = Q(pk__in=self._open.values("device"))
        counts = {name: Count("pk", filter=test) for name, test in self._tests().items()}
        return {
            INSIDE: self._devices.filter(inside).count(),
            **self._devices.exclude(inside).aggregate(**counts),
        }

    def outside(self, standing: str) -> QuerySet[Device]:
        """The devices of any standing but inside, in the order of their names."""
        return self._devices.filter(self._tests()[standing]).exclude(
            pk__in=self._open.values("device")
        )

    @cached_property
    def visits_by_area(self) -> dict[int, list[int]]:
        """The ids of the open visits: the busiest area first, and in it the latest to be known."""
        found = defaultdict(list)
        for visit, _, area in self._visits:
            found[area].append(visit)
        return dict(sorted(found.items(), key=lambda item: (-len(item[1]), item[0])))

    def overlaps(self) -> Counter[tuple[int, ...]]:
        """How many devices are in each combination of two or more areas at once."""
        areas_of = defaultdict(list)
        for _, device, area in self._visits:
            areas_of[device].append(area)
        return Counter(tuple(sorted(areas)) for areas in areas_of.values() if len(areas) > 1)

    @cached_property
    def _visits(self) -> list[tuple[int, int, int]]:
        rows = list(self._open.values_list("pk", "device", "area"))
        if self._is_narrowed:
            wanted = set(self._devices.order_by().values_list("pk", flat=True))
            rows = [row for row in rows if row[1] in wanted]
        return sorted(rows, reverse=True)

    def _tests(self) -> dict[str, Q]:
        having = self.judge.having
        return {
            ELSEWHERE: having(liveness.REPORTING) | having(liveness.LATE),
            SILENT: having(liveness.SILENT),
            WAITING: having(liveness.NOT_YET) | Q(token_hash=None, code_expires_at__isnull=False),
        }
