"""What an import would do, and doing it.

`prepare` does all the slow work and writes nothing. `apply` is one short transaction, and saves a
plan only onto the revision of the set that the plan was checked against.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from pathlib import PurePath

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from areas.accounts.changes import record
from areas.catalog import wording
from areas.catalog.cells import Forecast, Ground, ground_of, stored_forecast
from areas.catalog.change_log import record_areas, record_edits
from areas.catalog.fields import NAMES
from areas.catalog.geometry import projections
from areas.catalog.geometry.corridors import check_width
from areas.catalog.geometry.problems import Unusable, counted, shown
from areas.catalog.models import Area, AreaSet, lock_set
from areas.catalog.sets import new_set
from areas.common import garbage_collection
from areas.common.errors import Refusal
from areas.common.names import validate_name
from areas.imports import area_warnings, auto_size, early_limits, layer_choice, matching
from areas.imports.changes import compare
from areas.imports.drafts import Drafted, draft_all
from areas.imports.features import AUTO, Note, Options, Progress
from areas.imports.readers import detection
from areas.imports.reading.mapped_features import Understood
from protocol.core.suites import suite_named
from protocol.coverage import Circle, estimate
from protocol.errors import ProtocolError
from protocol.formats.columns import Reading
from protocol.formats.text import check_encoding

_DELETED_AT_ONCE = 500
_SETTINGS = ("suite", "cell_size", "overlaps")


@dataclass(frozen=True)
class Plan:
    area_set: AreaSet
    """With the chosen settings, unsaved."""
    is_new: bool
    settings: tuple[str, ...]
    """The fields of a stored set that change."""
    layers: dict[str, int]
    """Every layer of the file, chosen or not, with its number of features."""
    fields: tuple[str, ...]
    """The properties that could be the name."""
    name_field: str | None
    readings: tuple[Reading, ...]
    """One for each chosen layer."""
    added: tuple[Area, ...]
    updated: tuple[Area, ...]
    unchanged: tuple[Area, ...]
    kept: tuple[Area, ...]
    """Stored areas that the file does not have."""
    removed: tuple[Area, ...]
    """Missing areas, if asked; and the outer rings of a point that now has fewer."""
    never_hit: tuple[Area, ...]
    notes: tuple[Note, ...]
    forecast: Forecast
    forecast_before: Forecast | None
    """Of the stored set, if its settings change."""
    size_choice: str
    """What `auto` chose, in a sentence; else empty."""
    sliver_warning: str
    slivers_in_metres: str
    square_metres: float
    """The ground that the set's areas would take, with overlaps counted once."""

    @property
    def changes_anything(self) -> bool:
        return bool(self.settings or self.added or self.updated or self.removed)


@garbage_collection.paused()
def prepare(
    set_name: str,
    data: bytes,
    file_name: str,
    options: Options,
    progress: Progress = lambda share, stage: None,
) -> Plan:
    """A refusal after the file is opened has `layers`, `fields` and `readings` in its details."""
    area_set, before = _target(set_name, options)
    _check(options)
    progress(0, "Reading the file")
    features = detection.read(data, PurePath(file_name).stem, options)
    layers = dict(Counter(item.layer for item in features))
    understood = Understood(features, options)
    try:
        drafted = _drafted(understood, area_set, progress)
        progress(0.6, "Comparing with the set")
        changes = compare(drafted, list(area_set.areas.all()) if area_set.pk else [], options)
        progress(0.7, "Finding the cells")
        ground = _ground(area_set, changes.result, options)
    except Refusal as refusal:
        readings = understood.readings()
        refusal.details.update(layers=layers, fields=understood.fields, readings=readings)
        raise
    progress(1, "Checked")
    area_set = ground.area_set
    settings = tuple(name for name, value in before.items() if value != getattr(area_set, name))
    readings = tuple(replace(r, first=drafted.first_of(r.layer)) for r in understood.readings())
    return Plan(
        area_set=area_set,
        is_new=area_set.pk is None,
        settings=settings,
        layers=layers,
        fields=understood.fields,
        name_field=understood.name_field,
        readings=readings,
        added=tuple(changes.added),
        updated=tuple(changes.updated),
        unchanged=tuple(changes.unchanged),
        kept=tuple(changes.kept),
        removed=tuple(changes.removed),
        never_hit=tuple(
            a for a, n in zip(changes.result, ground.cells_by_area, strict=True) if not n
        ),
        notes=(
            *area_warnings.of_readings(readings),
            *drafted.notes,
            *changes.notes,
            *area_warnings.small_radii([*changes.added, *changes.updated]),
        ),
        forecast=ground.forecast,
        forecast_before=stored_forecast(area_set) if settings else None,
        size_choice=auto_size.choice(ground) if options.cell_size == AUTO else "",
        sliver_warning=wording.sliver_warning(ground),
        slivers_in_metres=wording.sliver_warning(ground, in_metres=True),
        square_metres=sum(piece.square_metres for piece in ground.pieces()),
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
        for start in range(0, len(plan.removed), _DELETED_AT_ONCE):
            batch = plan.removed[start : start + _DELETED_AT_ONCE]
            Area.objects.filter(pk__in=[area.pk for area in batch]).delete()
        before = Area.objects.in_bulk([area.pk for area in plan.updated])
        Area.objects.bulk_update(plan.updated, NAMES, batch_size=200)
        Area.objects.bulk_create(added, batch_size=500)
        record_areas("deleted", plan.removed, area_set)
        record_edits([(before[area.pk], area) for area in plan.updated], area_set)
        record_areas("created", added, area_set)
        area_set.refresh_from_db()
    return area_set


def _target(name: str, options: Options) -> tuple[AreaSet, dict[str, object]]:
    """The set with the chosen settings, and the settings that it has if it is stored."""
    validate_name(name)
    area_set = AreaSet.objects.filter(name=name).first() or new_set(
        name=name, suite=options.suite or AreaSet().suite
    )
    if options.suite is not None:
        suite_named(options.suite)
    before = {field: getattr(area_set, field) for field in _SETTINGS if area_set.pk}
    for field in _SETTINGS:
        if (value := getattr(options, field)) is not None and (field, value) != ("cell_size", AUTO):
            setattr(area_set, field, value)
    area_set.clean_fields()
    _clean(area_set)
    if options.cell_size == AUTO:
        auto_size.check(area_set)
    return area_set, before


def _clean(area_set: AreaSet) -> None:
    try:
        area_set.clean()
    except ValidationError as error:
        raise Refusal(" ".join(error.messages)) from None


def _check(options: Options) -> None:
    """Refuses a bad option once, and not for each feature."""
    try:
        check_encoding(options.encoding)
        if options.radius is not None:
            Circle(0, 0, options.radius)
        if options.width is not None:
            check_width(options.width)
    except (Unusable, ProtocolError) as error:
        raise Refusal(str(error)) from None
    if options.crs is not None:
        projections.check(options.crs)


def _drafted(understood: Understood, area_set: AreaSet, progress: Progress) -> Drafted:
    options = understood.options
    chosen, notes = layer_choice.with_crs(understood.read(), options.crs)
    early_limits.screen(chosen, options, area_set)
    drafted = draft_all(
        chosen,
        {r.layer: r.parts["name"].column for r in understood.readings() if "name" in r.parts},
        options,
        lambda share: progress(0.1 + share / 2, "Checking the shapes"),
    )
    if not drafted.drafts:
        raise _nothing_usable(len(chosen), drafted.notes)
    drafted.notes += notes + area_warnings.far_outside(drafted.far)
    return drafted


def _ground(area_set: AreaSet, areas: Sequence[Area], options: Options) -> Ground:
    try:
        return (auto_size.finest if options.cell_size == AUTO else ground_of)(area_set, areas)
    except ProtocolError as error:
        for area in areas:
            if area.ring:
                _check_rings(area_set, area)
        raise Refusal(str(error)) from None


def _check_rings(area_set: AreaSet, area: Area) -> None:
    try:
        estimate(area_set.grid, [area.shape])
    except ProtocolError as error:
        raise Refusal(f"{shown(matching.family_name(area))}: {error}") from None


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


def _created(plan: Plan) -> AreaSet:
    area_set = copy(plan.area_set)
    try:
        area_set.save()
    except IntegrityError:
        raise _overtaken(plan) from None
    record("created", "set", [(area_set.pk, area_set.name)], area_set.name)
    return area_set


def _changed(plan: Plan) -> AreaSet:
    area_set = lock_set(plan.area_set.pk)
    if area_set is None or area_set.revision != plan.area_set.revision:
        raise _overtaken(plan)
    for field in plan.settings:
        setattr(area_set, field, getattr(plan.area_set, field))
    if plan.settings:
        _clean(area_set)  # a relay may have been offered meanwhile
        area_set.save()
        action = f"changed the {', '.join(plan.settings).replace('_', ' ')} of"
        record(action, "set", [(area_set.pk, area_set.name)], area_set.name)
    return area_set


def _overtaken(plan: Plan) -> Refusal:
    return Refusal(
        f"The set {shown(plan.area_set.name)} changed while the file was being checked, "
        "so nothing was saved; import it again.",
        "conflict",
        409,
    )
