"""What a set's areas were like when each report was made and read.

An outcome keeps two revisions: its filter's, which says where the areas lay, and the set's when it
was read, which says what their hours were. So a replay finds the same causes after any later edit.
Nothing here depends on what a report said: nobody may learn that a device is in a closed area.
"""

from collections.abc import Collection
from datetime import datetime

from areas.catalog.models import AreaSet, FormerSchedule
from areas.catalog.schedules import Schedule
from areas.common import sql
from areas.filters.models import Outline
from areas.presence.visit_rules import Stamp

_COLUMNS = "SELECT id, deleted_at, hours, starts_on, ends_on FROM catalog_area"
_DELETED = f"{_COLUMNS} WHERE area_set_id = %s AND deleted_at IS NOT NULL"
_NOT_DRAWN = -1


class AreaHistory:
    """For one batch. It takes one statement, and more only around an edit or in a replay."""

    def __init__(self, area_set: AreaSet, likely: Collection[int] = ()) -> None:
        """`likely` are the areas that may be asked about. They are read together."""
        self._area_set, self._likely = area_set, set(likely)
        self.deleted_at: dict[int, datetime] = {}
        self._present: dict[int, Schedule] = {}
        self._former: dict[int, list[FormerSchedule]] = {}
        self._outlines: dict[int, list[tuple[int, int | None]]] = {}
        self._read(f"{_DELETED} UNION ALL {_COLUMNS} WHERE id IN {sql.among(likely)}", area_set.pk)

    def was_closed(self, area_id: int, stamp: Stamp) -> bool:
        schedule = self._schedule(area_id, stamp.set_revision or 0)
        return schedule is not None and not schedule.is_open(stamp.time)

    def has_moved(self, area_id: int, before: Stamp, after: Stamp) -> bool:
        old, new = before.filter_revision, after.filter_revision
        if old is None or new is None or old == new:
            return False
        digests = {self._digest(area_id, old), self._digest(area_id, new)}
        return len(digests) > 1 and None not in digests

    def _read(self, statement: str, *values: int) -> None:
        for pk, deleted_at, hours, first, last in sql.run(statement, values):
            self._present[pk] = Schedule(hours, first, last, self._area_set.time_zone)
            if deleted_at:
                self.deleted_at[pk] = sql.moment(deleted_at)

    def _schedule(self, area_id: int, revision: int) -> Schedule | None:
        if revision < self._area_set.revision:
            for former in self._former_of(area_id):
                if revision < former.replaced_in:
                    return former.schedule
        if area_id not in self._present:
            self._read(f"{_COLUMNS} WHERE id = %s", area_id)
        return self._present.get(area_id)

    def _former_of(self, area_id: int) -> list[FormerSchedule]:
        if area_id not in self._former:
            wanted = {area_id, *self._likely} - self._former.keys()
            self._former |= {pk: [] for pk in wanted}
            for row in FormerSchedule.objects.filter(area__in=wanted).order_by("replaced_in"):
                self._former[row.area_id].append(row)
        return self._former[area_id]

    def _digest(self, area_id: int, revision: int) -> int | None:
        if area_id not in self._outlines:
            wanted = {area_id, *self._likely} - self._outlines.keys()
            self._outlines |= {pk: [] for pk in wanted}
            for row in Outline.objects.filter(area__in=wanted).order_by("-revision"):
                self._outlines[row.area_id].append((row.revision, row.digest))
        known = (digest for since, digest in self._outlines[area_id] if since <= revision)
        return next(known, _NOT_DRAWN)
