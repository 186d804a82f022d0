"""The reading's name column. It takes every feature to tell, where other roles need a sample."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from areas.catalog.fields import FIELDS
from areas.imports.features import RawFeature, as_text
from protocol.formats.columns import Part, Reading
from protocol.formats.columns.draft import column_named, unused

_WORDS = "name|title|label|nom|naam|nombre|nome"
_LIKELY = (
    re.compile("name"),
    re.compile(_WORDS),
    re.compile(rf"(?:{_WORDS})[\W_].*|.*[\W_](?:{_WORDS})(?:[\W_].*)?|.*name.*"),
)
_OWN_NESTED = re.compile(
    rf"(?:(?:location|place|properties|attributes|tags|meta\w*|info|details|data|zone|site)\.)+"
    rf"(?:\w+ )?(?:{_WORDS})|(?:{_WORDS})\..*"
)
_STYLE = (
    *("fill", "stroke", "marker", "style", "radius", "width"),
    *(title[:10] for field in FIELDS if field.parse for title in field.read_from),
)


class Texts:
    """The different texts under each property that could be the name, in the file's order."""

    def __init__(self) -> None:
        self.by_key: dict[str, set[str]] = defaultdict(set)
        self.count = 0

    def add(self, features: Sequence[RawFeature], taken: Collection[str]) -> "Texts":
        self.count += len(features)
        for feature in features:
            for key, value in feature.properties.items():
                if key not in taken and (text := as_text(value).strip()):
                    self.by_key[key].add(text)
        return self

    def guess(self, nested: Collection[str]) -> str | None:
        """A property called like a name; or else the one whose words tell most features apart."""
        own = [key for key in self.by_key if key not in nested]
        inner = [key for key in self.by_key if key in nested]
        return (
            self._titled(own, _LIKELY)
            or self._titled(inner, [_OWN_NESTED])
            or self._telling(own)
            or self._titled(inner, _LIKELY)
        )

    def _titled(self, keys: list[str], patterns: Iterable[re.Pattern[str]]) -> str | None:
        for pattern in patterns:
            if likely := [key for key in keys if pattern.fullmatch(key.lower())]:
                return max(likely, key=lambda key: len(self.by_key[key]))
        return None

    def _telling(self, keys: list[str]) -> str | None:
        plain = (key for key in keys if not key.lower().startswith(_STYLE))
        scores = {key: sum(map(_reads_as_name, self.by_key[key])) for key in plain}
        # Translations of one name differ a little in their score; the first of them will do.
        enough = max(0.9 * max(scores.values(), default=0), self.count / 2)
        return next((key for key, score in scores.items() if score >= enough), None)


def with_name(reading: Reading, key: str | None, is_chosen: bool, texts: Texts) -> Reading:
    if key is None:
        return reading
    at = column_named(key, reading.columns)
    part = Part(key, len(reading.columns) if at is None else at, chosen=is_chosen)
    rivals = [
        other
        for other, found in texts.by_key.items()
        if _LIKELY[1].fullmatch(other.lower()) or _is_as_likely(other, key)
        if other.lower() != key.lower() and found != texts.by_key.get(key)
    ]
    warnings = [unused("name", rivals)] if rivals and not is_chosen else []
    parts = {**reading.parts, "name": part}
    return replace(reading, parts=parts, warnings=(*reading.warnings, *warnings))


def _is_as_likely(other: str, key: str) -> bool:
    """Beside a plain "name", a "street name" is no rival."""
    return bool(_LIKELY[2].fullmatch(other.lower())) and not _LIKELY[1].fullmatch(key.lower())


def _reads_as_name(text: str) -> bool:
    letters = sum(map(str.isalpha, text))
    return len(text) <= 100 and letters > len(text) / 2 and "://" not in text
