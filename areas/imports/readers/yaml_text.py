"""YAML to lists, dicts and text.

It is built from the parser's events, so no tag is ever acted on, and depth and aliases are
bounded as they come. Every value stays text: a zone called "No" or "007" keeps its name.
"""

import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

import yaml

from areas.catalog.geometry.limits import too_large
from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal

MOST_LETTERS = 2 * 10**6
MOST_VALUES = 200_000
MOST_DEPTH = 100
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(?:str|int|float|bool|null|seq|map)")
_LINE = re.compile(r"(?:^|(?<=\r))(?![ \t]*(?:#|---|%YAML|[\r\n]|\Z))[^\r\n]+", re.MULTILINE)
_ENTRY = re.compile(r"""[ \t]*(?:-[ \t]+)?\{? ?["']?\w[\w .-]{0,60}["']? ?:(?:\s|$)|\s*-\s*$""")


@dataclass(frozen=True)
class Tagged:
    """In place of a value such as `!secret home` or `!include zones.yaml`."""

    tag: str

    def __str__(self) -> str:
        return self.tag


@dataclass
class _Open:
    """A list or a mapping that has not ended yet."""

    start: Any
    values_before: int
    items: list[Any]


def is_yaml(head: str) -> bool:
    """A table's title may look like an entry, but its header does not."""
    lines = [line[0] for line in islice(_LINE.finditer(head), 20)]
    entries = [bool(_ENTRY.match(line)) for line in lines]
    rest = (line for line, is_entry in zip(lines, entries, strict=True) if not is_entry)
    return any(entries[:1]) and all(line[0] in " \t-]}" for line in rest)


def documents(text: str) -> list[Any]:
    if len(text) > MOST_LETTERS:
        raise too_large(f"is YAML of more than {MOST_LETTERS // 10**6} MB")
    spaced = text.replace(":\xa0", ": ")  # As copied from a web page.
    try:
        return [document for document in _built(spaced) if document is not None]
    except yaml.YAMLError as error:
        # The parser's own message quotes the line, which may hold a password.
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise Refusal(f"The file is not valid YAML{where}; check its indents and quotes.") from None


def _built(text: str) -> list[Any]:
    stack, values = [_Open(None, 0, [])], 0
    anchors: dict[str | None, tuple[Any, int]] = {}
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, values, []))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            ended = stack.pop()
            stack[-1].items.append(value := _collection(ended))
            anchors[ended.start.anchor] = value, values - ended.values_before
        elif isinstance(event, yaml.ScalarEvent):
            stack[-1].items.append(value := _scalar(event))
            anchors[event.anchor] = value, 1 + len(event.value) // 100
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise Refusal(f"The YAML alias {shown(event.anchor)} has no anchor before it.")
            value, size = anchors[event.anchor]
            stack[-1].items.append(value)
            values += size
        if values > MOST_VALUES:
            raise too_large(f"has more than {MOST_VALUES:,} YAML values, counting its aliases")
        if len(stack) > MOST_DEPTH + 1:
            raise Refusal(f"The YAML nests more than {MOST_DEPTH} deep; check its indents.")
    return stack[0].items


def _scalar(event: yaml.ScalarEvent) -> Any:
    is_null = not event.style and event.value in _NULLS
    return _tagged(event.tag) or (None if is_null else event.value)


def _tagged(tag: str | None) -> Tagged | None:
    return Tagged(tag) if tag and not _PLAIN_TAG.fullmatch(tag) else None


def _collection(ended: _Open) -> Any:
    if tagged := _tagged(ended.start.tag):
        return tagged
    if isinstance(ended.start, yaml.SequenceStartEvent):
        return ended.items
    own: dict[str, Any] = {}
    for key, value in zip(map(str, ended.items[::2]), ended.items[1::2], strict=True):
        if key in own:
            raise Refusal(
                f"The YAML entry that starts at line {ended.start.start_mark.line + 1} has "
                f"{shown(key)} twice; remove one, or add the dash that starts a new entry."
            )
        own[key] = value
    return _merged(own)


def _merged(own: dict[str, Any]) -> dict[str, Any]:
    """`<<` brings in other mappings. Of two with one key the earlier wins."""
    others = own.pop("<<", [])
    for other in others if isinstance(others, list) else [others]:
        for key, value in other.items() if isinstance(other, dict) else [("<<", other)]:
            own.setdefault(key, value)
    return own
