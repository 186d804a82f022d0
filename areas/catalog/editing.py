"""Creating, changing and deleting one area.

An edit is drafted and its cells are checked outside any transaction; it is saved only onto the
revision of the set that it was checked against. A set of rings (the areas that share a centre, a
radius and a count) is edited as one, so a change to any of them raises every ring's version.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from areas.catalog.cells import ground_of
from areas.catalog.change_log import record_areas, record_edits
from areas.catalog.fields import FIELDS, NAMES
from areas.catalog.geometry import drawn_shapes
from areas.catalog.models import Area, AreaSet, check_dates, lock_set
from areas.catalog.rings import rings_of
from areas.common.errors import Refusal

Values = Mapping[str, Any]
"""By the names in `areas.catalog.fields`."""

_ATTEMPTS = 5


@dataclass(frozen=True)
class Edit:
    before: Sequence[Area]
    after: Sequence[Area]
    """Unsaved: one area, or a set of rings."""
    others: Sequence[Area]
    changed: frozenset[str]

    @property
    def areas(self) -> list[Area]:
        """The whole set, in the order that a build will see: order settles a tie for a cell."""
        return sorted([*self.others, *self.after], key=lambda area: area.pk or float("inf"))


def create(area_set: AreaSet, values: Values) -> Area:
    """Of a set of rings, returns the outermost."""
    return _commit(area_set, lambda: draft(area_set, None, values)).after[-1]


def update(area_set: AreaSet, area_id: int, version: int, values: Values) -> Area:
    """Returns the area, or the outermost ring if fewer rings leave no place for it."""
    edit = _commit(area_set, lambda: draft(area_set, find(area_set, area_id, version), values))
    return next((area for area in edit.after if area.pk == area_id), edit.after[-1])


@transaction.atomic
def delete(area_set: AreaSet, area_id: int, version: int | None = None) -> None:
    lock_set(area_set.pk)
    area = find(area_set, area_id, version)
    rings = area_set.areas.filter(radius=area.radius, rings=area.rings) if area.rings else []
    gone = [ring for ring in rings if _same_rings(ring, area)] or [area]
    area_set.areas.filter(pk__in=[each.pk for each in gone]).delete()
    record_areas("deleted", gone, area_set)


def find(area_set: AreaSet, area_id: int, version: int | None = None) -> Area:
    area = area_set.areas.filter(pk=area_id).first()
    if area is None:
        raise Refusal("There is no such area; someone may have deleted it.", "not_found", 404)
    if version is not None and version != area.version:
        message = f"Someone else has changed “{area.name}” since you loaded it; nothing was saved."
        raise Refusal(message, "conflict", 409, version=area.version)
    return area


def draft(area_set: AreaSet, area: Area | None, values: Values) -> Edit:
    """What the values would make of this area, or of a new one. Writes nothing."""
    old = area or Area(area_set=area_set)
    new = _with_values(old, values)
    stored = list(area_set.areas.all())
    before = [each for each in stored if each.pk == old.pk or _same_rings(each, old)]
    others = [each for each in stored if each not in before]
    if twin := next((each for each in others if _same_rings(each, new)), None):
        raise Refusal(f"“{twin.name}” already has this centre, radius and number of rings.")
    after = _rings(old, new, before) if new.rings else [_plain(old, new)]
    for each in after:
        each.clean_fields(exclude=["area_set", "deleted_at"])
        check_dates(each.starts_on, each.ends_on)
        _ = each.shape  # A shape checks itself.
    changed = frozenset(name for name in NAMES if getattr(old, name) != getattr(new, name))
    return Edit(before, after, others, changed)


def _with_values(old: Area, values: Values) -> Area:
    new = copy(old)
    if values.get("geometry", old.geometry) != old.geometry or old.pk is None:
        new.geometry = drawn_shapes.checked(values.get("geometry"))
    is_point = new.geometry["type"] == "Point"
    if not is_point:
        new.radius = new.rings = None
    for name in values.keys() - {"geometry"}:
        setattr(new, name, values[name])
    if is_point and new.radius is None:
        raise Refusal('A point needs a "radius" in metres.')
    if not is_point and (new.radius is not None or new.rings is not None):
        raise Refusal("Only a point can have a radius or rings; leave them out for a polygon.")
    return new


def _same_rings(one: Area, other: Area) -> bool:
    fields = ("rings", "radius", "geometry")
    return bool(one.rings) and all(getattr(one, f) == getattr(other, f) for f in fields)


def _plain(old: Area, new: Area) -> Area:
    new.name, new.ring = _stem(new.name, old.ring), None
    return new


def _rings(old: Area, new: Area, before: Sequence[Area]) -> list[Area]:
    """A ring that stays keeps its row, and so its hits. A circle becomes the outermost ring."""
    circle = copy(new)
    circle.name = _stem(new.name, old.ring)
    circle.priority -= (old.rings or 0) - (old.ring or 0)
    fresh = rings_of(circle, new.rings or 0)
    if not old.rings:
        fresh[-1].pk, fresh[-1].version, fresh[-1]._state = old.pk, old.version, copy(old._state)
        return fresh
    if new.rings == old.rings:
        return [_followed(ring, old, new) for ring in before]
    kept = {ring.ring: _followed(ring, old, new) for ring in before}
    return [kept.get(ring.ring, ring) for ring in fresh]


def _followed(stored: Area, old: Area, new: Area) -> Area:
    """The ring, after the change from `old` to `new` was made to one of its set."""
    ring = copy(stored)
    ring.geometry, ring.radius, ring.rings = new.geometry, new.radius, new.rings
    ring.priority += new.priority - old.priority + (new.rings or 0) - (old.rings or 0)
    for field in FIELDS:
        value = getattr(new, field.name)
        is_shared = not field.is_shape and field.name not in ("name", "priority")
        if field.is_schedule or (is_shared and value != getattr(old, field.name)):
            setattr(ring, field.name, value)
    stem = _stem(new.name, old.ring)
    if ring.pk == old.pk:
        ring.name = new.name
    elif stem != new.name and ring.name == f"{_stem(old.name, old.ring)}, ring {ring.ring}":
        ring.name = f"{stem}, ring {ring.ring}"
    return ring


def _stem(name: str, ring: int | None) -> str:
    return name.removesuffix(f", ring {ring}")


def _commit(area_set: AreaSet, drafting: Callable[[], Edit]) -> Edit:
    for _ in range(_ATTEMPTS):
        current = AreaSet.objects.filter(pk=area_set.pk).first()
        if current is None:
            raise Refusal("The area set has been deleted.", "not_found", 404)
        edit = drafting()
        if any(field.needs_filter and field.name in edit.changed for field in FIELDS):
            ground_of(current, edit.areas)
        if not edit.changed or _saved(current, edit):
            return edit
    raise Refusal("Others keep changing this set, so nothing was saved; try again.", "busy", 409)


@transaction.atomic
def _saved(area_set: AreaSet, edit: Edit) -> bool:
    locked = lock_set(area_set.pk)
    if locked is None or locked.revision != area_set.revision:
        return False
    before = {area.pk: area for area in edit.before}
    staying = {area.pk for area in edit.after}
    if gone := [area for area in edit.before if area.pk not in staying]:
        area_set.areas.filter(pk__in=[area.pk for area in gone]).delete()
    for area in edit.after:
        area.save()
    record_areas("deleted", gone, area_set)
    record_areas("created", [area for area in edit.after if area.pk not in before], area_set)
    record_edits([(before[new.pk], new) for new in edit.after if new.pk in before], area_set)
    return True
