"""A declared projection to WGS84 degrees. Coordinates are x before y, whatever the CRS says."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from areas.catalog.importing.features import Unusable, shown
from areas.common.errors import Refusal
from protocol.coverage.shapes import FARTHEST_LONGITUDE

Points = NDArray[np.float64]

# Only a code reaches PROJ, because a full definition can name files for it to open.
_CODE = re.compile(r"(EPSG|ESRI|OGC)(?:[:/][\d.]*[:/]|:|\.xml#)(\w+)\Z", re.IGNORECASE)
_PLAIN = ("CRS84", "WGS84", "WGS 84")


def to_degrees(points: Points, crs: str | None) -> Points:
    if crs and (transformer := _transformer(crs)):
        points = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
        if not np.isfinite(points).all():
            raise Unusable(f"Its coordinates lie outside {shown(crs)}. Is that its projection?")
    _check_degrees(points)
    return points


def _check_degrees(points: Points) -> None:
    wrong = points[(np.abs(points) > (FARTHEST_LONGITUDE, 90)).any(axis=1)]
    if not len(wrong):
        return
    x, y = wrong[0]
    if abs(x) <= 90 and abs(y) <= 180:
        raise Unusable(f"Latitude {y:g} is past 90. Are latitude and longitude swapped?")
    raise Unusable(
        f"The coordinates {x:.10g}, {y:.10g} are not degrees. If they are metres or feet, "
        'name their projection in the file\'s "crs" member, or save the file as WGS84.'
    )


@lru_cache(maxsize=32)
def _transformer(name: str) -> Transformer | None:
    if name.strip().upper() in _PLAIN:
        return None
    unknown = Refusal(f"The projection {shown(name)} is not known; save the file as WGS84.")
    if not (code := _CODE.search(name.strip()[-100:])):
        raise unknown
    try:
        crs = CRS.from_authority(code[1].upper(), code[2].upper()).to_2d()
        if not (crs.is_geographic or crs.is_projected):
            raise unknown
        if crs.equals("EPSG:4326", ignore_axis_order=True):
            return None
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise unknown from None
