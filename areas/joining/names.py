"""The names of those who join.

An owner is told only the name that they typed. If another device has it, the provider alone sees
"Ann (2)": telling the owner would let a stranger with the poster test who has joined.
"""

import secrets
import unicodedata
from itertools import chain, count

from areas.common.names import natural_key, validate_name

LONGEST_NAME = 60
_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji need them.
_TRAITS = (
    "Amber Azure Bold Brave Bright Calm Clever Coral Eager Gentle Golden Green Happy Indigo Jolly "
    "Keen Kind Lively Lucky Merry Nimble Noble Olive Polar Quick Quiet Ruby Silver Steady Sunny"
)
_BEINGS = (
    "Badger Birch Cedar Comet Crane Dolphin Falcon Fern Finch Fox Gecko Hare Heron Ibis Koala "
    "Lark Lynx Maple Marten Orca Otter Owl Panda Penguin Puffin Robin Seal Swan Willow Wren"
)


def typed_or_random(typed: str) -> str:
    """Drops what cannot be seen, with which one name could pass for another."""
    seen = (c for c in typed if unicodedata.category(c) != "Cf" or c in _JOINERS)
    name = " ".join(unicodedata.normalize("NFC", "".join(seen)).split())
    if not name.strip(_JOINERS + " "):
        trait, being = (secrets.choice(words.split()) for words in (_TRAITS, _BEINGS))
        return f"{trait} {being} {100 + secrets.randbelow(900)}"
    validate_name(name)
    return name


class FreeNames:
    """Gives out names that differ by more than capitals and accents."""

    def __init__(self, sort_keys: list[str]) -> None:
        self._taken = set(map(_bare, sort_keys))

    def take(self, name: str) -> str:
        choices = chain([name], (f"{name} ({number})" for number in count(2)))
        free = next(each for each in choices if _bare(natural_key(each)) not in self._taken)
        self._taken.add(_bare(natural_key(free)))
        return free


def _bare(key: str) -> str:
    return key.replace(_JOINERS[0], "").replace(_JOINERS[1], "")
