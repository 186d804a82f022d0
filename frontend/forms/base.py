from typing import Any, cast

from django import forms
from django.db.models import QuerySet


class Plain(forms.BaseForm):
    """Labels without a colon, and help under its field."""

    template_name = "form.html"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


class NameForm(Plain, forms.Form):
    name = forms.CharField(max_length=100)


def offer(form: forms.BaseForm, name: str, rows: QuerySet[Any]) -> None:
    """Gives a field its choices, which depend on who asks."""
    cast("forms.ModelChoiceField[Any]", form.fields[name]).queryset = rows
