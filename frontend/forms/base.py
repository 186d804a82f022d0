from typing import Any

from django import forms


class Plain(forms.BaseForm):
    """Labels without a colon, and help under its field."""

    template_name = "form.html"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


class NameForm(Plain, forms.Form):
    name = forms.CharField(max_length=100)
