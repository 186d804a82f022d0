"""A reading, the user's choices that go into it, and the question that it may end in."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from protocol.errors import ProtocolError
from protocol.formats.columns.roles import ORDERS, ROLES
from protocol.formats.columns.units import WORDS
from protocol.formats.text import UTF_8, encoding_sentence

PREVIEW_ROWS = 5
_HEMISPHERES = {"N": "north", "S": "south", "E": "east", "W": "west"}


@dataclass(frozen=True)
class Choices:
    columns: Mapping[str, str] = field(default_factory=dict)
    """A role, or `IGNORE`, by a column's title or its number, as "#3"."""
    order: str | None = None
    """A key of `ORDERS`, for a pair or an outline."""
    hemisphere: str | None = None
    """N or S, E or W, or one of each, for degrees that have no letter of their own."""
    units: Mapping[str, str | None] = field(default_factory=dict)
    """By role, for lengths that have no unit in their own cell."""
    swap: bool = False
    """The caller swaps the axes afterwards, so nothing here corrects their order."""


@dataclass(frozen=True)
class Part:
    column: str
    index: int
    order: str | None = None
    hemisphere: str | None = None
    unit: str | None = None
    chosen: bool = False
    """By the user."""


@dataclass(frozen=True)
class Reading:
    columns: tuple[str, ...]
    """The titles, all different: one that is blank or repeated has its number, as "#3"."""
    parts: Mapping[str, Part]
    """By role."""
    rows: tuple[tuple[str, ...], ...] = ()
    """The first few, with long cells cut short."""
    warnings: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    """Those that a column could be given."""
    layer: str = ""
    source: str = ""
    """What the file's format settles by itself, if it is another tool's."""
    swap: bool = False
    first: str = ""
    """The first row as it was understood, in a sentence. The caller fills it in."""
    encoding: str = UTF_8
    spelling: str = ""
    """A name from the file, by which a wrong encoding shows."""

    def cell(self, role: str, row: Sequence[str]) -> str:
        """Blank if no column has the role."""
        return row[part.index] if (part := self.parts.get(role)) else ""

    def sentences(self) -> list[str]:
        parts = [_sentence(role, self.parts[role]) for role in ROLES if role in self.parts]
        swap = "Latitude and longitude are swapped, as you asked." if self.swap else ""
        encoding = encoding_sentence(self.encoding, self.spelling and quoted(self.spelling))
        return list(filter(None, [self.source, *parts, swap, *encoding]))

    def as_json(self) -> dict[str, Any]:
        roles = {part.index: role for role, part in self.parts.items()}
        return {
            "layer": self.layer,
            "columns": [
                {"title": title, "role": roles.get(at)} for at, title in enumerate(self.columns)
            ],
            "rows": [list(row) for row in self.rows],
            "parts": {role: asdict(part) for role, part in self.parts.items()},
            "roles": list(self.roles),
            "sentences": self.sentences(),
            "warnings": list(self.warnings),
            "first": self.first,
        }


class Unclear(ProtocolError):
    """The message is the question. `role` is the one that it is about, if it is about one."""

    def __init__(self, question: str, reading: Reading, role: str = "") -> None:
        super().__init__(question)
        self.reading, self.role = reading, role


def quoted(title: str) -> str:
    short = title if len(title) <= 58 else title[:55] + "..."
    return json.dumps("".join(c if c.isprintable() else "?" for c in short), ensure_ascii=False)


def _sentence(role: str, part: Part) -> str:
    details = [f"{ROLES[role].capitalize()}: {quoted(part.column)}"]
    if part.order:
        details.append(ORDERS[part.order])
    if part.hemisphere:
        details.append(f"in degrees {' and '.join(_HEMISPHERES[c] for c in part.hemisphere)}")
    if part.unit:
        details.append(f"in {WORDS[part.unit]}")
    return ", ".join(details) + "."
