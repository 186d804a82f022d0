"""Warnings about areas that can be stored, but are probably not what the file meant."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from areas.catalog.geometry import projections
from areas.catalog.geometry.problems import counted, shown
from areas.catalog.models import Area
from areas.imports.features import WHOLE_FILE, Note
from areas.imports.matching import family_name
from protocol.formats.columns import Reading
from protocol.formats.option_names import option

SMALL_RADIUS = 5


def of_readings(readings: Sequence[Reading]) -> list[Note]:
    layers = defaultdict(list)
    for reading in readings:
        for warning in reading.warnings:
            layers[warning].append(f"Layer {shown(reading.layer)}")
    return [
        Note("warning", WHOLE_FILE if len(where) == len(readings) else _several(where), warning)
        for warning, where in layers.items()
    ]


def small_radii(changed: Sequence[Area]) -> list[Note]:
    if not (small := [a for a in changed if a.radius is not None and a.radius < SMALL_RADIUS]):
        return []
    reason = (
        f"A radius of {small[0].radius:g} m is under {SMALL_RADIUS} m, which is finer than a "
        f"phone's fix. If the file means kilometres or miles, set {option('radius_unit')}."
    )
    return [Note("warning", _several([shown(area.name) for area in small]), reason)]


def newly_public(changed: Sequence[Area], stored: Sequence[Area]) -> list[Note]:
    already = {area.pk for area in stored if area.public}
    count = sum(area.public and area.pk not in already for area in changed)
    reason = (
        f"It makes {counted(count, 'area')} public, for anyone to see "
        "while the set answers Geocookies."
    )
    return [Note("warning", WHOLE_FILE, reason)] if count else []


def names_in_use(result: Sequence[Area], stored: Sequence[Area]) -> list[Note]:
    """Those that more areas would share than do now. A point's rings count as one."""
    after, before = _names(result), Counter(map(str.casefold, _names(stored)))
    counts = Counter(map(str.casefold, after))
    shared = {
        key: shown(name)
        for name in reversed(after)
        if counts[key := name.casefold()] > max(before[key], 1)
    }
    reason = "Several areas have this name, so events and timesheets will not tell them apart."
    return [Note("warning", _several(sorted(shared.values())), reason)] if shared else []


def _names(areas: Sequence[Area]) -> list[str]:
    return [family_name(area) for area in areas if area.ring in (None, 1)]


def far_outside(places: Mapping[str, Sequence[str]]) -> list[Note]:
    """`places` names features by their projection."""
    return [
        Note(
            "warning",
            _several(found),
            f"It lies far outside the area that {projections.label(crs)} is made for, so the "
            f"projection is probably wrong; give the right one with {option('crs')}.",
        )
        for crs, found in places.items()
    ]


def _several(places: Sequence[str]) -> str:
    return places[0] + (f" and {len(places) - 1:,} more" if len(places) > 1 else "")
