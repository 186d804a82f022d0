"""Which cells each area had at each revision that was built, as a digest.

It changes with the area's shape, with the grid, and where an area of higher priority takes cells or
gives them back. A name, a colour, the hours and the suite play no part.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from areas.catalog.cells import Ground
from areas.catalog.models import AreaSet
from areas.filters.models import Outline


def digests(ground: Ground) -> dict[int, int]:
    """By area. A run adds its end and takes off its start, so it may be cut up in any way."""
    whole = ground.partition
    by_part = np.zeros(len(whole.parts), np.uint64)
    np.add.at(by_part, whole.labels, _mixed(whole.taken.stops) - _mixed(whole.taken.starts))
    sums = [whole.grid.size] * len(ground.areas)
    for part, amount in zip(whole.parts, by_part.tolist(), strict=True):
        for number in part:
            sums[number] += amount
    return {area.pk: total % 2**63 for area, total in zip(ground.areas, sums, strict=True)}


def note(area_set: AreaSet, by_area: Mapping[int, int]) -> None:
    """Keeps those that are new at the set's revision."""
    rows = Outline.objects.filter(area__area_set=area_set).order_by("revision")
    last = dict(rows.values_list("area", "digest"))
    new = (
        Outline(area_id=pk, revision=area_set.revision, digest=digest)
        for pk, digest in by_area.items()
        if last.get(pk) != digest
    )
    key = ["area", "revision"]
    Outline.objects.bulk_create(
        new, 300, update_conflicts=True, update_fields=["digest"], unique_fields=key
    )


def _mixed(numbers: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Scrambled, so that moving a run changes the difference of its ends."""
    mixed = numbers.astype(np.uint64)
    for _ in range(3):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return mixed
