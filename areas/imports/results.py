"""What a queued import found, as the JSON that pages and the API show."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from areas.catalog.drawing import drawn
from areas.common.errors import Refusal
from areas.imports.plans import Plan
from protocol.formats.columns import Reading
from protocol.formats.option_names import options_in
from protocol.formats.text import UTF_8

MOST_SHAPES = 5000
_UNSTATED = {"radius", "width", "crs"}
"""What a sound file may leave for its user to say."""


def of_plan(plan: Plan) -> dict[str, Any]:
    groups = ("added", "updated", "unchanged", "kept", "removed")
    return {
        **_contents(plan.layers, plan.fields, plan.readings),
        **{group: len(getattr(plan, group)) for group in groups},
        "name_field": plan.name_field if _is_storable(plan.name_field or "") else None,
        "notes": [_storable(asdict(note)) for note in plan.notes],
        "never_hit": [area.name for area in plan.never_hit],
        "filter": asdict(plan.forecast),
        "filter_before": plan.forecast_before and asdict(plan.forecast_before),
        "cell_size": plan.area_set.cell_size,
        "square_metres": round(plan.square_metres),
        "size_choice": plan.size_choice,
        "sliver_warning": plan.sliver_warning,
        "slivers_in_metres": plan.slivers_in_metres,
        "changes_anything": plan.changes_anything,
    }


def of_refusal(refusal: Refusal) -> dict[str, Any]:
    """What the file holds, so that other options can be offered."""
    found = refusal.details
    return {
        **_contents(found.get("layers", {}), found.get("fields", ()), found.get("readings", ())),
        "asks_for": _asked(refusal),
    }


def shapes(plan: Plan) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for change in ("added", "updated", "removed", "unchanged", "kept"):
        areas = getattr(plan, change)[: MOST_SHAPES - len(found)]
        found += [{**shape, "change": change} for shape in drawn(plan.area_set.grid, areas)]
    return found


def _asked(refusal: Refusal) -> list[str]:
    """The options that could answer it, if the refusal is a question and not a fault."""
    named = options_in(str(refusal))
    if refusal.code == "unclear_reading":
        return [{"column": "columns", "layer": "layers"}.get(n, n) for n in named] or ["columns"]
    return [name for name in named if name in _UNSTATED and refusal.code == "no_areas"]


def _contents(
    layers: Mapping[str, int], fields: Sequence[str], readings: Sequence[Reading]
) -> dict[str, Any]:
    # A list keeps its order in any database.
    return {
        "layers": [
            {"name": name, "features": n} for name, n in layers.items() if _is_storable(name)
        ],
        "fields": list(filter(_is_storable, fields)),
        "names_encoding": any(reading.encoding != UTF_8 for reading in readings),
        "readings": [_storable(reading.as_json()) for reading in readings],
    }


def _is_storable(text: str) -> bool:
    return bool(_storable(text) == text)


def _storable(value: Any) -> Any:
    """JSON cannot hold every string in every database."""
    if isinstance(value, str):
        return value.replace("\0", "?").encode(errors="replace").decode()
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    return list(map(_storable, value)) if isinstance(value, list) else value
