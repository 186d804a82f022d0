"""What the steps of an import hand to each other."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Literal

from protocol.formats.text import UTF_8

WHOLE_FILE = "The file"
"""Where a note about no one feature is."""

AUTO: Final = "auto"
"""In place of a cell size."""

Progress = Callable[[float, str], object]
"""Hears the share done, from 0 to 1, and the stage in words."""
LONGEST_NAME = 200
_UNFIT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the file, or to the set as it is."""

    radius: float | None = None
    name_field: str | None = None
    suite: str | None = None
    cell_size: float | Literal["auto"] | None = None
    width: float | None = None
    """Of lines, in metres."""
    crs: str | None = None
    """The file's projection, as "EPSG:31370"."""
    layers: tuple[str, ...] = ()
    """Empty takes them all."""
    encoding: str | None = None
    swap: bool = False
    """The file has latitude where longitude belongs."""
    remove_missing: bool = False
    overlaps: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """A role by a column's title. This and those below are the reading's `Choices`."""
    order: str | None = None
    hemisphere: str | None = None
    radius_unit: str | None = None
    width_unit: str | None = None


@dataclass(frozen=True)
class RawFeature:
    """A feature as its file has it. Nothing in it has been checked."""

    layer: str
    where: str
    """How a person finds it in the file, such as "Feature 3"."""
    geometry: Any
    """Shaped like GeoJSON, x before y."""
    properties: Mapping[str, Any] = field(default_factory=dict)
    crs: str | None = None
    source_id: str = ""
    fault: str | None = None
    """Why the reader could make nothing of it."""
    source: str = ""
    """How a known format is read, in sentences that open its layer's reading."""
    encoding: str = UTF_8

    def changed(self, **fields: Any) -> "RawFeature":
        """As `dataclasses.replace`, which is too slow to run on every row of a table."""
        feature = object.__new__(RawFeature)
        vars(feature).update(vars(self), **fields)
        return feature

    def value(self, *names: str) -> Any:
        """The first of these properties that is not blank. Exact case wins over any other."""
        for name in names:
            alike = (v for key, v in self.properties.items() if key.lower() == name.lower())
            for value in (self.properties.get(name), *alike):
                if value is not None and str(value).strip():
                    return value
        return None


@dataclass(frozen=True)
class Note:
    kind: Literal["skipped", "repaired", "warning"]
    where: str
    reason: str

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}: {self.where}: {self.reason}"


def as_text(value: Any) -> str:
    """GIS tools write the whole number 12 as 12.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if isinstance(value, str | int | float) else ""


def as_number(value: Any) -> float | None:
    try:
        number = float(as_text(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def one_line(text: str) -> str:
    return _UNFIT.sub(" ", text)[:LONGEST_NAME]
