"""The one table of an area's fields. A new field of the model needs a row here, and no other list.

Imports, exports, edits, the change log and the API all follow the table, in its order.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from areas.catalog.hours import tidy
from areas.catalog.models import MOST_PRIORITY, Area

Format = Literal["geojson", "kml", "csv", "api"]
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]00:00(?::00(?:\.0+)?)?Z?)?")
_TRUTHS = dict.fromkeys(("true", "yes", "1", "1.0"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "0", "0.0"), False)


@dataclass(frozen=True)
class Field:
    name: str
    logged_as: str
    titles: tuple[str, ...] = ()
    """The properties that give it, if not its name. Exports and the API use the first."""
    renamed: Mapping[Format, str | None] = field(default_factory=dict)
    """Where it has another title. With None, it is no property there."""
    parse: Callable[[str], Any] | None = None
    """Gives None for a bad value. Without it, the field comes from the file's reading."""
    fault: str = '"{title}" is {value}, which cannot be read.'
    is_strict: bool = False
    """A bad value skips its feature, and a blank is the default. Otherwise both are ignored."""
    is_shape: bool = False
    """Every feature states it. Any other field keeps its stored value if a file is silent."""
    is_schedule: bool = False
    """It says when the area counts, so reading a report needs it."""
    needs_filter: bool = False
    """A change can move cells, so an edit is first checked against the limits of a filter."""

    @property
    def read_from(self) -> tuple[str, ...]:
        return self.titles or (self.name,)

    def title(self, where: Format) -> str | None:
        return self.renamed.get(where, self.read_from[0])


def whole_number(text: str, least: int = -MOST_PRIORITY, most: int = MOST_PRIORITY) -> int | None:
    with suppress(ValueError):
        if (number := float(text)).is_integer() and least <= number <= most:
            return int(number)
    return None


def _colour(text: str) -> str | None:
    found = re.fullmatch(r"#((?:[0-9a-fA-F]{3}){1,2})", text)
    return "#" + "".join(digit * (6 // len(found[1])) for digit in found[1]) if found else None


def _date(text: str) -> date | None:
    with suppress(ValueError):
        if found := _DATE.fullmatch(text):
            return date(*map(int, found.groups()))
    return None


_SHAPE: dict[str, Any] = {"is_shape": True, "needs_filter": True}
# Without its schedule, an area would record devices at times when it was meant not to.
_SCHEDULE: dict[str, Any] = {"is_schedule": True, "is_strict": True}
_NO_DATE = '"{title}" is {value}, not a date; write it as text, like 2027-03-31.'

FIELDS = (
    Field("name", "name", renamed={"kml": None}),
    Field(
        "colour",
        "colour",
        titles=("colour", "color"),
        renamed={"kml": None},
        parse=_colour,
        fault="The colour {value} does not look like #2563eb, and was ignored.",
    ),
    Field(
        "priority",
        "priority",
        parse=whole_number,
        fault=f"The priority {{value}} is not a whole number within {MOST_PRIORITY:,} of 0, "
        "and was ignored.",
        needs_filter=True,
    ),
    Field("geometry", "shape", renamed=dict.fromkeys(("geojson", "kml", "csv", "api")), **_SHAPE),
    Field("radius", "radius", **_SHAPE),
    Field("ring", "ring number", **_SHAPE),
    Field("rings", "rings", **_SHAPE),
    Field("hours", "active hours", titles=("active_hours",), parse=tidy, **_SCHEDULE),
    Field("starts_on", "start date", parse=_date, fault=_NO_DATE, **_SCHEDULE),
    Field("ends_on", "end date", parse=_date, fault=_NO_DATE, **_SCHEDULE),
    Field(
        "public",
        "public mark",
        # Other people's "public" means something else. A Shapefile cuts titles to ten letters.
        titles=("sbfweb_public", "sbfweb_pub"),
        renamed={"api": "public"},
        parse=lambda text: _TRUTHS.get(text.lower()),
        fault='"{title}" is {value}; write true or false.',
        is_strict=True,
    ),
    Field("source_id", "source id", renamed={"geojson": None, "kml": "sbfweb_id", "api": None}),
)
NAMES = tuple(each.name for each in FIELDS)


def titled(where: Format) -> dict[str, str]:
    """The names of the fields that are properties there, by their titles."""
    return {title: each.name for each in FIELDS if (title := each.title(where))}


def exported(area: Area, where: Format) -> dict[str, Any]:
    """Its properties in a file, apart from those that are blank or false."""
    found = {}
    for title, name in titled(where).items():
        value = getattr(area, name)
        if isinstance(value, date) or (value is True and where != "geojson"):
            value = str(value).lower()
        if value not in (None, "") and value is not False:
            found[title] = value
    return found
