"""What an import would do, and doing it.

`prepare` does all the slow work and writes nothing. `apply` is one short transaction, and saves a
plan only onto the revision of the set that the plan was checked against.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import PurePath

from django.db import IntegrityError, transaction

from areas.catalog.cells import Forecast, forecast, owned_cells
from areas.catalog.importing import matching, naming, readers
from areas.catalog.importing.drafts import Draft, draft_all
from areas.catalog.importing.features import Note, Options, Progress, RawFeature, counted, shown
from areas.catalog.models import Area, AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.names import validate_name
from protocol.coverage import Circle
from protocol.suites import suite_named

_FIELDS = ("name", "colour", "priority", "geometry", "radius", "ring", "rings", "source_id")


@dataclass(frozen=True)
class Plan:
    area_set: AreaSet
    """With the chosen suite and cell size, unsaved."""
    is_new: bool
    settings: tuple[str, ...]
    """The fields of a stored set that change."""
    layers: dict[str, int]
    """Every layer of the file, chosen or not, with its number of features."""
    fields: tuple[str, ...]
    """The properties that could be the name."""
    name_field: str | None
    added: tuple[Area, ...]
    updated: tuple[Area, ...]
    unchanged: tuple[Area, ...]
    kept: tuple[Area, ...]
    """Stored areas that the file does not have."""
    removed: tuple[Area, ...]
    never_hit: tuple[Area, ...]
    notes: tuple[Note, ...]
    forecast: Forecast

    @property
    def changes_anything(self) -> bool:
        return bool(self.settings or self.added or self.updated or self.removed)


def prepare(
    set_name: str,
    data: bytes,
    file_name: str,
    options: Options,
    progress: Progress = lambda share, stage: None,
) -> Plan:
    """A refusal that comes after reading has the file's `layers` and `fields` in its details."""
    area_set, settings = _target(set_name, options)
    progress(0, "Reading the file")
    features = readers.read(data, PurePath(file_name).stem, options)
    layers, fields = dict(Counter(f.layer for f in features)), naming.fields(features)
    try:
        return _plan(area_set, settings, features, options, layers, fields)
    except Refusal as refusal:
        refusal.details.update(layers=layers, fields=fields)
        raise


def _plan(area_set, settings, features, options, layers, fields) -> Plan:
    name_field, drafts, notes = _drafted(features, options)
    stored = list(area_set.areas.all()) if area_set.pk else []
    added, updated, unchanged = _sorted_out(drafts, stored)
    matched = {area.pk: area for area in (*updated, *unchanged)}
    # In the order that a build will see, since order settles a tie for a cell.
    areas = [*(matched.get(area.pk, area) for area in stored), *added]
    cells = owned_cells(area_set, areas)
    return Plan(
        area_set=area_set,
        is_new=area_set.pk is None,
        settings=settings,
        layers=layers,
        fields=fields,
        name_field=name_field,
        added=tuple(added),
        updated=tuple(updated),
        unchanged=tuple(unchanged),
        kept=tuple(area for area in stored if area.pk not in matched),
        removed=(),
        never_hit=tuple(area for area, own in zip(areas, cells, strict=True) if not len(own)),
        notes=tuple(notes),
        forecast=forecast(area_set, sum(map(len, cells))),
    )


def apply(plan: Plan) -> AreaSet:
    """Saves copies, so the plan still says what it did."""
    if not plan.changes_anything:
        return plan.area_set
    with transaction.atomic():
        area_set = _created(plan) if plan.is_new else _changed(plan)
        added = [copy(area) for area in plan.added]
        for area in added:
            area.area_set = area_set
        Area.objects.bulk_update(plan.updated, _FIELDS, batch_size=200)
        Area.objects.bulk_create(added, batch_size=500)
        area_set.refresh_from_db()
    return area_set


def _target(name: str, options: Options) -> tuple[AreaSet, tuple[str, ...]]:
    validate_name(name)
    area_set = AreaSet.objects.filter(name=name).first() or AreaSet(name=name)
    if options.suite is not None:
        suite_named(options.suite)
    chosen = {"suite": options.suite, "cell_size": options.cell_size}
    changes = {k: v for k, v in chosen.items() if v is not None and v != getattr(area_set, k)}
    for field, value in changes.items():
        setattr(area_set, field, value)
    area_set.clean_fields()
    return area_set, tuple(changes) if area_set.pk else ()


def _drafted(
    features: Sequence[RawFeature], options: Options
) -> tuple[str | None, list[Draft], list[Note]]:
    if options.radius is not None:
        Circle(0, 0, options.radius)  # Refuses a bad radius once, and not for each point.
    name_field = naming.name_field(features, options.name_field)
    drafts, notes = draft_all(features, name_field, options.radius)
    if not drafts:
        raise _nothing_usable(len(features), notes)
    return name_field, drafts, notes


def _nothing_usable(count: int, notes: Sequence[Note]) -> Refusal:
    places = defaultdict(list)
    for note in notes:
        places[note.reason].append(note.where)
    lines = [f"The file has no usable area: it holds {counted(count, 'feature')}."]
    for reason, (first, *others) in list(places.items())[:5]:
        lines.append(f"{first}{f' and {len(others):,} more' if others else ''}: {reason}")
    if rest := sum(map(len, list(places.values())[5:])):
        lines.append(f"And {rest:,} more.")
    return Refusal("\n".join(lines), "no_areas")


def _sorted_out(
    drafts: Sequence[Draft], stored: Sequence[Area]
) -> tuple[list[Area], list[Area], list[Area]]:
    pairs = matching.pair([draft.area for draft in drafts], stored)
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
    stated = (field for field in _FIELDS if field not in draft.unstated)
    differing = {field for field in stated if getattr(old, field) != getattr(draft.area, field)}
    if "geometry" in differing and matching.place(old) == matching.place(draft.area):
        differing.remove("geometry")
    new = copy(old)
    for field in differing:
        setattr(new, field, getattr(draft.area, field))
    return new if differing else None


def _created(plan: Plan) -> AreaSet:
    area_set = copy(plan.area_set)
    try:
        area_set.save()
    except IntegrityError:
        raise _overtaken(plan) from None
    return area_set


def _changed(plan: Plan) -> AreaSet:
    area_set = lock_set(plan.area_set.pk)
    if area_set is None or area_set.revision != plan.area_set.revision:
        raise _overtaken(plan)
    for field in plan.settings:
        setattr(area_set, field, getattr(plan.area_set, field))
    if plan.settings:
        area_set.save()
    return area_set


def _overtaken(plan: Plan) -> Refusal:
    return Refusal(
        f"The set {shown(plan.area_set.name)} changed while the file was being checked, "
        "so nothing was saved; import it again.",
        "conflict",
        409,
    )
