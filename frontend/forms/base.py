from collections.abc import Collection
from typing import Any, cast

from django import forms
from django.db.models import QuerySet

from areas.common.field_errors import plainly
from areas.common.names import alike_but_for_capitals
from areas.common.words import some_of


class Plain(forms.BaseForm):
    """Labels without a colon, help under its field, and errors in plain words."""

    template_name = "form.html"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    def full_clean(self) -> None:
        super().full_clean()
        for errors in self.errors.values():
            for error in errors.as_data():
                error.message, error.params = plainly(error.messages[0]), None


class Namesakes(forms.BaseForm):
    """Takes a name that differs from another only in capitals once the user has ticked a box."""

    namesake: dict[str, str] | None = None
    """What form_errors.html asks."""

    def warn_of(self, name: str, taken: Collection[str]) -> None:
        is_settled = name in taken or self.data.get("despite") == name
        if not is_settled and (alike := alike_but_for_capitals([name], taken)):
            self.namesake = {"name": name, "warning": told_apart(alike)}

    def is_valid(self) -> bool:
        return super().is_valid() and not self.namesake


def told_apart(alike: list[list[str]]) -> str:
    groups = [some_of([f"“{name}”" for name in names]) for names in alike[:5]]
    more = f", as do {len(alike) - 5:,} more" if len(alike) > 5 else ""
    return f"The names {'; '.join(groups)} differ only in capitals{more}."


class NameForm(Plain, forms.Form):
    name = forms.CharField(max_length=100)


def offer(form: forms.BaseForm, name: str, rows: QuerySet[Any]) -> None:
    """Gives a field its choices, which depend on who asks."""
    cast("forms.ModelChoiceField[Any]", form.fields[name]).queryset = rows
