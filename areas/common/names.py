"""What counts as a name, and the order in which people expect names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from django.core.exceptions import ValidationError

_UNFIT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_DISTURBING = re.compile(rf"{_UNFIT.pattern}|[\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"0*([0-9]+)")


def validate_name(name: str) -> None:
    if not name.strip() or _UNFIT.search(name):
        raise ValidationError("A name is one line of text, not empty.")


def validate_line(text: str) -> None:
    if _UNFIT.search(text):
        raise ValidationError("Give one line of text.")


def as_line(text: str) -> str:
    """On one line, and without what would move a cursor or make it read in another order."""
    return " ".join(_DISTURBING.sub(" ", text).split())


def natural_key(name: str) -> str:
    """Sorts "Van 2" before "van 10", and "École" among the Es."""
    parts = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in parts if not unicodedata.combining(letter))
    return _NUMBER.sub(lambda number: f"{len(number[1]):03}{number[1]}", plain)


def alike_but_for_capitals(new: Iterable[str], taken: Iterable[str]) -> list[list[str]]:
    """For each new name that has any, all of its spellings."""
    spellings = defaultdict[str, set[str]](set)
    for name in new:
        spellings[name.casefold()].add(name)
    for name in taken:
        if name.casefold() in spellings:
            spellings[name.casefold()].add(name)
    return [sorted(alike) for alike in spellings.values() if len(alike) > 1]
