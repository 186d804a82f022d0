"""Whether latitude and longitude look swapped although both are in range. It only ever warns."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import Geod

from areas.catalog.geometry.projections import Points
from areas.catalog.models import Area
from areas.imports.features import WHOLE_FILE, Note
from protocol.formats.option_names import option

_EARTH = Geod(ellps="WGS84")
_NEAR_METRES = 200_000
_ANTARCTIC, _HIGH_ARCTIC = -60, 72
_SAMPLE = 200


def suspicions(areas: Sequence[Area], stored: Sequence[Area], swapped: bool) -> list[Note]:
    here = _places(areas)
    if (np.abs(here[:, 0]) > 90).any() or not (sign := _sign(here, here[:, ::-1], stored)):
        return []
    advice = f"{'leave out' if swapped else 'give'} {option('swap')}"
    reason = f"{sign} If latitude and longitude are swapped, {advice}."
    return [Note("warning", WHOLE_FILE, reason)]


def _sign(here: Points, there: Points, stored: Sequence[Area]) -> str | None:
    if stored:
        known = _places(stored)
        away, away_if_swapped = _distance(here, known), _distance(there, known)
        if away_if_swapped < _NEAR_METRES < away and away > 5 * away_if_swapped:
            return (
                f"Its areas lie {away / 1000:,.0f} km from the set's, "
                "but beside them when read the other way round."
            )
    if _is_polar(here) and not _is_polar(there):
        return f"Its areas lie in {'Antarctica' if here[0, 1] < 0 else 'the high Arctic'}."
    return None


def _places(areas: Sequence[Area]) -> Points:
    sample = areas[:: len(areas) // _SAMPLE + 1]
    bounds = shapely.bounds([shapely.geometry.shape(area.geometry) for area in sample])
    return np.asarray((bounds[:, :2] + bounds[:, 2:]) / 2)


def _distance(places: Points, known: Points) -> float:
    """From a typical place to the nearest known one."""
    starts, ends = np.repeat(places, len(known), axis=0), np.tile(known, (len(places), 1))
    metres = _EARTH.inv(*starts.T, *ends.T)[2]
    return float(np.median(metres.reshape(len(places), -1).min(axis=1)))


def _is_polar(places: Points) -> bool:
    return bool(np.mean((places[:, 1] < _ANTARCTIC) | (places[:, 1] > _HIGH_ARCTIC)) > 0.5)
