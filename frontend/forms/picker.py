"""Choosing several of many things, without Ctrl-clicks."""

from django import forms


class Picker(forms.CheckboxSelectMultiple):
    """Checkboxes in a box that scrolls. A long list gets a search field."""

    template_name = "picker.html"
