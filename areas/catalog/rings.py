"""Rings around a point: one area each, with the innermost at the highest priority."""

from copy import copy, deepcopy

from areas.catalog.models import Area
from areas.common.errors import Refusal

MOST_RINGS = 100
_LONGEST_NAME = 200


def rings_of(circle: Area, count: int) -> list[Area]:
    """Unsaved areas, innermost first. The outermost has the circle's own priority."""
    if circle.radius is None:
        raise Refusal("Rings need a point with a radius.")
    if not 1 <= count <= MOST_RINGS:
        raise Refusal(f"The number of rings must be from 1 to {MOST_RINGS}, not {count}.")
    return [_ring(circle, number, count) for number in range(1, count + 1)]


def _ring(circle: Area, number: int, count: int) -> Area:
    ring, suffix = copy(circle), f", ring {number}"
    ring.pk, ring.version, ring._state.adding = None, 1, True
    ring.name = circle.name[: _LONGEST_NAME - len(suffix)] + suffix
    ring.geometry = deepcopy(circle.geometry)
    ring.ring, ring.rings, ring.priority = number, count, circle.priority + count - number
    return ring
