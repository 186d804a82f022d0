"""Choosing among many things, without Ctrl-clicks.

A page holds only the first hundred of a list, and picker.js searches the rest on the server.
It sends all that is chosen as one value, so that no cap on the number of fields is met: ids with
dots between them. For an address, it packs a long value as "z" and, in URL-safe Base64, the
deflated steps from each id to the next.
"""

import re
import zlib
from base64 import urlsafe_b64decode
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import accumulate
from typing import Any, cast

from django import forms
from django.urls import reverse
from django.utils.html import format_html_join

from areas.catalog.models import AreaSet
from frontend.choices import MOST_SHOWN, Choice, Choices, Kind

_CHOICE = '<label><input type="{}" autocomplete="off" name="{}" value="{}"{}> {}</label>'
_NUMBERS = re.compile(r"[0-9]{1,18}(\.[0-9]{1,18})*")
_MOST_UNPACKED = 1_000_000
_UNKNOWN = "One that you chose is not in this set; choose again."


class Picker(forms.CheckboxSelectMultiple):
    """Checkboxes in a box, for a short list that is the same in every set."""

    template_name = "picker.html"

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        rows = self._inputs(name, self.choices, self.format_value(value))
        return {"id": (attrs or {}).get("id"), "choices": rows}

    def _inputs(self, name: str, rows: Iterable[Any], chosen: Iterable[object]) -> str:
        ticked = set(map(str, chosen))
        inputs = (
            (self.input_type, name, key, " checked" if str(key) in ticked else "", label)
            for key, label in rows
        )
        return format_html_join("\n", _CHOICE, inputs)


class _SearchPicker(Picker):
    offered: Choices

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        offered, chosen = self.offered, list[Choice]()
        with suppress(forms.ValidationError):  # the field says so
            chosen = offered.named(_ids(value))
        first = offered.matching(most=MOST_SHOWN)
        if offered.count > MOST_SHOWN:
            rows = list(dict([*chosen, *first]).items())[:MOST_SHOWN]
        else:
            rows = list(dict([*first, *chosen]).items())
        ids = [pk for pk, _ in chosen]
        return {
            "id": (attrs or {}).get("id"),
            "name": name,
            "choices": self._inputs(name, rows, ids),
            "unlisted": ".".join(map(str, sorted(set(ids) - dict(rows).keys()))),
            "count": offered.count,
            "search": f"{reverse('choices', args=[offered.area_set.pk])}?kind={offered.kind}",
            "type": self.input_type,
        }


class PickedIds(forms.Field):
    """Any number of a set's areas, devices or groups. `offer_choices` says which."""

    widget: Any = _SearchPicker
    offered: Choices

    def __init__(self, label: str, help_text: str = "", required: bool = False) -> None:
        super().__init__(label=label, help_text=help_text, required=required)

    def offer(self, choices: Choices) -> None:
        self.offered = cast(_SearchPicker, self.widget).offered = choices

    def to_python(self, value: Any) -> Any:
        if self.offered.unknown(ids := _ids(value)):
            raise forms.ValidationError(_UNKNOWN)
        return ids

    def chosen(self, value: Any) -> list[int]:
        """However they were packed. Empty if that cannot be read."""
        with suppress(forms.ValidationError):
            return _ids(value)
        return []

    def has_changed(self, initial: Any, data: Any) -> bool:
        try:
            return _ids(initial) != _ids(data)
        except forms.ValidationError:
            return True


class PickedArea(PickedIds):
    """One area's id: from a drop-down list, or by search if there are many."""

    def __init__(self) -> None:
        super().__init__("Area", required=True)
        self.error_messages["required"] = "Choose an area."

    def offer(self, choices: Choices) -> None:
        super().offer(choices)
        if choices.count > MOST_SHOWN:
            cast(_SearchPicker, self.widget).input_type = "radio"
        else:
            self.widget = forms.Select(choices=[("", "Choose an area"), *choices.matching()])

    def to_python(self, value: Any) -> int | None:
        ids = super().to_python(value)
        return ids[0] if len(ids) == 1 else None


def offer_choices(form: forms.BaseForm, area_set: AreaSet, **kinds: Kind) -> None:
    """Gives each named field its choices. One that takes several keeps those that it had."""
    for name, kind in kinds.items():
        had = form.initial.get(name)
        kept = had if isinstance(had, list) else []
        cast(PickedIds, form.fields[name]).offer(Choices(area_set, kind, kept))


def _ids(value: Collection[object] | str | int | None) -> list[int]:
    ids: set[int] = set()
    for part in [value] if isinstance(value, str | int) else value or ():
        if (text := str(part)).startswith("z"):
            ids.update(accumulate(_numbers(_unpacked(text[1:]))))
        elif text:
            ids.update(_numbers(text))
    return sorted(ids)


def _numbers(text: str) -> Iterable[int]:
    if not _NUMBERS.fullmatch(text):
        raise forms.ValidationError(_UNKNOWN)
    return map(int, text.split("."))


def _unpacked(text: str) -> str:
    """Empty if it is damaged, as by an address that was cut short."""
    with suppress(ValueError, zlib.error):
        stream = zlib.decompressobj()
        steps = stream.decompress(urlsafe_b64decode(f"{text}=="), _MOST_UNPACKED).decode()
        return steps if stream.eof else ""
    return ""
