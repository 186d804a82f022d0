"""Cells, tiles and filters in words, the same on a page and in a command."""

import shapely

from areas.catalog.cells import Forecast, Ground, Piece
from areas.catalog.geometry.problems import counted, shown
from areas.common.words import duration, megabytes, some_of, surface


def cell_in_metres(ground: Ground) -> str:
    """Where the first area is."""
    lat = shapely.geometry.shape(ground.areas[0].geometry).centroid.y
    return "{:,.0f} m by {:,.0f} m".format(*ground.area_set.grid.metres(lat))


def members(forecast: Forecast) -> str:
    tiles = "" if forecast.tiles is None else f" in {counted(forecast.tiles, 'tile')}"
    return counted(forecast.cells, "cell") + tiles


def comparison(before: Forecast, after: Forecast) -> str:
    sizes = f"from {megabytes(before.bytes)} to {megabytes(after.bytes)}"
    then, now = duration(before.seconds), duration(after.seconds)
    build = f", and a build from about {then} to about {now}" if then != now else ""
    return f"Each device's download goes {sizes}{build}."


def sliver_warning(ground: Ground, in_metres: bool = False) -> str:
    """Empty unless overlaps make an answer that amounts to a position. Pages ask for metres."""
    tiny = [piece for piece in ground.answers().slivers() if piece.reveals_position]
    if not tiny:
        return ""
    size = surface(tiny[0].square_metres) if in_metres else counted(tiny[0].cells, "cell")
    return (
        f"Areas that overlap or share an edge make {counted(len(tiny), 'sliver')} so small that "
        f"a report from there amounts to a position. The smallest is {size} in {_place(tiny[0])}. "
        "If priority settles overlaps, there are none."
    )


def _place(piece: Piece) -> str:
    names = some_of([shown(area.name) for area in piece.areas], 4)
    return f"{names}{' alone' * (len(piece.areas) == 1)}"
