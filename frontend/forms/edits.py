"""Forms that edit a row, which someone else may have saved since the page was opened.

The page carries the values that it showed. A field that its user left alone takes the value that is
stored now, so saving undoes nothing. One that both changed, differently, is a conflict.
"""

import json
from typing import Any

from django import forms
from django.utils.datastructures import MultiValueDict

from areas.common.words import some_of
from frontend.forms.base import Plain
from frontend.forms.picker import PickedIds

_Texts = list[str]
"""A field's value as a browser sends it."""


class Edit(Plain):
    """Its initial values are the stored ones. form_errors.html puts `shown` on the page."""

    is_new = False

    @property
    def shown(self) -> str:
        stored = {} if self.is_new else {field.name: _stored(field) for field in self}
        return json.dumps(stored) if stored else ""

    def changes(self) -> dict[str, Any]:
        """What to write: the cleaned values that differ from the stored ones."""
        return {name: self.cleaned_data[name] for name in self.changed_data}

    def full_clean(self) -> None:
        conflicts = self._merge() if self.is_bound else []
        super().full_clean()
        if not conflicts:
            return
        opening = "Someone else has saved this since you opened the page, so nothing was saved."
        advice = "What you entered is still below. Save again to use it, or change it first."
        self.add_error(None, "\n".join([opening, *conflicts, advice]))
        for name in self._typed_passwords():
            self.add_error(name, "Type this again, since a page never shows a password.")

    def _typed_passwords(self) -> list[str]:
        return [field.name for field in self if field.widget_type == "password" and field.data]

    def _merge(self) -> list[str]:
        """Brings the untouched fields up to date, and describes each conflict."""
        shown, conflicts = _parsed(self.data.get("shown", "")), []
        if not shown:
            return []
        self.data = merged = MultiValueDict(dict(self.data.lists()))  # type: ignore[attr-defined]
        for field in self:
            stored, sent = _stored(field), _texts(field, field.data)
            before = shown.get(field.name, stored)
            if stored in (before, sent):
                continue
            if sent == before:
                merged.setlist(field.html_name, stored)
                if self._typed_passwords():  # it must not go to a host that its owner never saw
                    conflicts.append(f"{field.label}: they saved {_words(field, stored)}.")
            else:
                theirs, yours = _words(field, stored), _words(field, sent)
                conflicts.append(f"{field.label}: they saved {theirs}, and you entered {yours}.")
        return conflicts


def _parsed(text: str) -> dict[str, Any]:
    try:
        shown = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return shown if isinstance(shown, dict) else {}


def _stored(field: forms.BoundField) -> _Texts:
    value = field.field.prepare_value(field.initial)
    is_box = field.widget_type == "checkbox"
    return _texts(field, value if is_box else field.field.widget.format_value(value))


def _texts(field: forms.BoundField, value: Any) -> _Texts:
    if field.widget_type == "checkbox":
        return ["on"] if value else []
    if isinstance(field.field, PickedIds):
        value = field.field.chosen(value)
    items = value if isinstance(value, list) else [value or ""]
    return sorted({str(item).replace("\r\n", "\n").strip() for item in items} - {""})


def _words(field: forms.BoundField, texts: _Texts) -> str:
    if field.widget_type == "checkbox":
        return "a tick" if texts else "no tick"
    choices = getattr(field.field.widget, "choices", ())
    if isinstance(field.field, PickedIds):
        choices = field.field.offered.named(field.field.chosen(texts))
    labels = {str(key): label for key, label in choices}
    return some_of([f"“{labels.get(text, text)}”" for text in texts]) if texts else "nothing"
