"""Choosing several of many things, without Ctrl-clicks."""

from typing import Any

from django import forms
from django.utils.html import format_html_join

_CHOICE = '<label><input type="checkbox" name="{}" value="{}"{}> {}</label>'


class Picker(forms.CheckboxSelectMultiple):
    """Checkboxes in a box that scrolls. A long list gets a search field."""

    template_name = "picker.html"

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        """A template would take a second for a set's ten thousand devices."""
        chosen = set(self.format_value(value))
        rows = [
            (name, key, " checked" if str(key) in chosen else "", label)
            for key, label in self.choices
        ]
        choices = format_html_join("\n", _CHOICE, rows)
        return {"id": (attrs or {}).get("id"), "choices": choices, "count": len(rows)}


def picked_ids(label: str, help_text: str = "") -> forms.TypedMultipleChoiceField:
    """Any number of rows, by id. The form gives it its choices."""
    return forms.TypedMultipleChoiceField(
        label=label, coerce=int, required=False, widget=Picker, help_text=help_text
    )
