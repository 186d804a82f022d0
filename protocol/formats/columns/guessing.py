"""Titles, sample rows and the user's choices to a reading."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from protocol.formats.columns import places
from protocol.formats.columns.draft import Draft
from protocol.formats.columns.lengths import find_length
from protocol.formats.columns.moments import find_moment, warn_of_other_times
from protocol.formats.columns.reading import Choices, Reading
from protocol.formats.columns.roles import LENGTHS, ORDERS
from protocol.formats.columns.visitors import find_visitor
from protocol.formats.option_names import option


def make_reading(
    titles: Sequence[str],
    rows: Sequence[Sequence[str]],
    roles: Collection[str],
    choices: Choices | None = None,
    optional: Collection[str] = (),
) -> Reading:
    """`rows` are a sample, as wide as `titles`. A role that no column fits is left out.

    A length in `optional` has a default, so only a column that is surely meant gives it.
    """
    draft = Draft(titles, rows, roles, choices or Choices())
    draft.follow_choices()
    _check(draft)
    places.find_place(draft)
    if "time" in roles:
        find_moment(draft)
    if "identifier" in roles:
        find_visitor(draft)
    if "time" in roles:
        warn_of_other_times(draft)
    for role in LENGTHS:
        if role in roles:
            find_length(draft, role, optional)
    for role, known in TITLES.items():
        for pattern in known.used:
            if draft.is_open(role):
                draft.give_one(role, draft.named(pattern))
    for role, known in TITLES.items():
        if role in roles:
            draft.warn_unused(role, draft.named("|".join([*known.used, known.alike])))
    return draft.reading()


def names_place(titles: Sequence[str], roles: Collection[str]) -> bool:
    """Whether a row could be the header of a table of places."""
    return places.is_titled(Draft(titles, [], roles, Choices()))


def _check(draft: Draft) -> None:
    if draft.choices.order not in (None, "", *ORDERS):
        draft.ask(f"Set {option('order')} to {' or '.join(ORDERS)}.")
    if not re.fullmatch("[NS]?[EW]?|[EW][NS]", (draft.choices.hemisphere or "").upper()):
        draft.ask(f"Set {option('hemisphere')} to N or S, E or W, or one of each, such as SW.")


class Titles(NamedTuple):
    used: tuple[str, ...]
    """The first pattern that a column matches wins. Two columns that match it are a question."""
    alike: str
    """Others, which only get a warning."""


_DAY = "(?:on|date|day|at)"
TITLES = {
    "active_hours": Titles(
        ("active hours", "active ?hou(?:rs?)?"),  # A shapefile cuts names to ten letters.
        r"(?:(?:opening|open|business|operating|working) ?)?hours|schedule|active (?:times?|days)"
        r"|horaires?|horarios?|orari|öffnungszeiten|openingsuren|openingstijden",
    ),
    "starts_on": Titles(
        ("starts on", "starts?on|start on"),
        rf"(?:starts?|begins?) ?{_DAY}|starts|(?:valid|active|effective) ?from|first day"
        r"|startdatum|begindatum|date (?:de )?d[eé]but|fecha (?:de )?inicio|gültig ab",
    ),
    "ends_on": Titles(
        ("ends on", "ends?on|end on"),
        rf"(?:ends?|expires?|expiry) ?{_DAY}|ends|expires|(?:valid|active) ?(?:to|until)|last day"
        r"|enddatum|einddatum|date (?:de )?fin|fecha (?:de )?fin|gültig bis",
    ),
}
