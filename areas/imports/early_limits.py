"""Limits that can be checked on raw features, before the slow work on each one.

Whatever is malformed is passed over here, and named later. The count of cells is only a first
look: it refuses what is surely past the limit, and `ground_of` decides the rest.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from areas.catalog.cells import too_many_cells
from areas.catalog.geometry.cleaning import MOST_NESTING
from areas.catalog.geometry.limits import check_vertices
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.imports import auto_size
from areas.imports.early_shapes import Gathered
from areas.imports.features import AUTO, Options, RawFeature
from protocol.core.grid import Grid
from protocol.coverage import TooMany, TooManyCombinations, bulk_limits

MOST_AREAS = 100_000
_MANY = 500
_DOUBT = 1.5
"""A shape that is not seen here may cover many small tiles with a few large ones."""


def check_areas(count: int) -> None:
    if count > MOST_AREAS:
        raise Refusal(f"The file makes more than {MOST_AREAS:,} areas; split it up.", "too_large")


def screen(features: Sequence[RawFeature], options: Options, area_set: AreaSet) -> None:
    check_vertices(sum(_vertices(feature.geometry) for feature in features))
    found = Gathered(features, options)
    check_areas(found.circle_areas)
    if len(features) < _MANY and found.circle_areas < _MANY:
        return
    crowd, is_whole = found.crowd(area_set.counts_overlaps)
    if not len(crowd.owners):
        return
    suite = area_set.protocol_suite
    is_whole = is_whole and not (area_set.pk and area_set.areas.exists())
    doubt = _DOUBT if suite.is_tiled and not is_whole else 1
    try:
        if options.cell_size != AUTO:
            bulk_limits.check(area_set.grid, crowd, suite.most_members, suite.is_tiled, doubt)
        elif area_set.counts_overlaps:
            _check_combinations(crowd)
    except TooMany as error:
        raise too_many_cells(area_set, error) from None
    except TooManyCombinations as error:
        raise Refusal(str(error), "too_many_combinations") from None


def _check_combinations(crowd: bulk_limits.Crowd) -> None:
    """With auto, too many tiles only mean larger cells."""
    for size in auto_size.SIZES:
        with suppress(TooMany):
            bulk_limits.check(Grid.from_degrees(size), crowd, auto_size.MOST_TILES, tiled=True)
            return


def _vertices(item: Any, depth: int = 0) -> int:
    if isinstance(item, dict):
        if item.get("type") == "Point":
            return 1
        item = item.get("coordinates") or item.get("geometries")
    if not isinstance(item, list | tuple) or not item or depth > MOST_NESTING + 3:
        return 0
    first = item[0]
    if not isinstance(first, list | tuple | dict):
        return 1
    if first and not isinstance(first, dict) and not isinstance(first[0], list | tuple):
        return len(item)
    return sum(_vertices(member, depth + 1) for member in item)
