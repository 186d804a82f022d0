"""How a file's drafts differ from a set's stored areas. Neither is altered."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass

from areas.catalog.fields import NAMES
from areas.catalog.geometry.problems import counted
from areas.catalog.models import Area
from areas.imports import area_warnings, matching, swapped_axes
from areas.imports.drafts import Draft, Drafted, Skipped
from areas.imports.features import WHOLE_FILE, Note, Options
from areas.imports.matching import family_name, place


@dataclass(frozen=True)
class Changes:
    added: list[Area]
    updated: list[Area]
    unchanged: list[Area]
    kept: list[Area]
    removed: list[Area]
    notes: list[Note]

    @property
    def result(self) -> list[Area]:
        """In the order that a build will see, since order settles a tie for a cell."""
        stored = [*self.updated, *self.unchanged, *self.kept]
        return [*sorted(stored, key=lambda area: area.pk), *self.added]


def compare(drafted: Drafted, stored: Sequence[Area], options: Options) -> Changes:
    areas = [draft.area for draft in drafted.drafts]
    pairs = matching.pair(areas, stored)
    unmatched = _without(stored, list(pairs.values()))
    removed = _surplus_rings(((old, areas[i]) for i, old in pairs.items()), unmatched)
    notes = swapped_axes.suspicions(areas, stored, options.swap)
    if options.remove_missing:
        missing, warnings = _missing(_without(unmatched, removed), drafted.skipped)
        removed, notes = removed + missing, notes + warnings
    added, updated, unchanged = _sorted_out(drafted.drafts, pairs)
    notes += area_warnings.newly_public([*added, *updated], stored)
    kept = _without(unmatched, removed)
    notes += area_warnings.names_in_use([*updated, *unchanged, *kept, *added], stored)
    return Changes(added, updated, unchanged, kept, removed, notes)


def _without(areas: Sequence[Area], others: Sequence[Area]) -> list[Area]:
    taken = {area.pk for area in others}
    return [area for area in areas if area.pk not in taken]


def _sorted_out(
    drafts: Sequence[Draft], pairs: dict[int, Area]
) -> tuple[list[Area], list[Area], list[Area]]:
    added, updated, unchanged = [], [], []
    for index, draft in enumerate(drafts):
        if (old := pairs.get(index)) is None:
            added.append(draft.area)
        elif new := _revised(old, draft):
            updated.append(new)
        else:
            unchanged.append(old)
    return added, updated, unchanged


def _revised(old: Area, draft: Draft) -> Area | None:
    # A ring's name and priority mean nothing to a plain circle, nor the other way round.
    unstated = draft.unstated - ({"name", "priority"} if old.ring != draft.area.ring else set())
    stated = (field for field in NAMES if field not in unstated)
    differing = {field for field in stated if getattr(old, field) != getattr(draft.area, field)}
    if "geometry" in differing and matching.place(old) == matching.place(draft.area):
        differing.remove("geometry")
    new = copy(old)
    for field in differing:
        setattr(new, field, getattr(draft.area, field))
    return new if differing else None


def _surplus_rings(pairs: Iterable[tuple[Area, Area]], unmatched: Sequence[Area]) -> list[Area]:
    """The outer rings of points that now have fewer. `pairs` are of stored area and draft."""
    waiting = defaultdict(list)
    for area in unmatched:
        if area.ring:
            waiting[place(area), area.radius, area.rings, area.ring].append(area)
    surplus = []
    for old, new in pairs:
        if old.ring != 1 or not old.rings:
            continue
        for ring in range((new.rings or 1) + 1, old.rings + 1):
            if alike := waiting[place(old), old.radius, old.rings, ring]:
                own = (area for area in alike if family_name(area) == family_name(old))
                surplus.append(next(own, alike[0]))
                alike.remove(surplus[-1])
    return surplus


def _missing(
    unmatched: Sequence[Area], skipped: Sequence[Skipped]
) -> tuple[list[Area], list[Note]]:
    """An area that a skipped feature may stand for is never among them."""
    unknown = next((item for item in skipped if not item.name and not item.source_id), None)
    if unknown and unmatched:
        reason = (
            "It was skipped and has no name or id, so it could be any stored area, and "
            "no missing area is removed. Correct it or take it out, and import again."
        )
        return [], [Note("warning", unknown.where, reason)]
    names, ids = {item.name for item in skipped}, {item.source_id for item in skipped} - {""}
    gone = [
        area
        for area in unmatched
        if area.source_id not in ids and not {area.name, family_name(area)} & names
    ]
    if not (spared := len(unmatched) - len(gone)):
        return gone, []
    reason = f"It keeps {counted(spared, 'stored area')} with the name or id of a skipped feature."
    return gone, [Note("warning", WHOLE_FILE, reason)]
