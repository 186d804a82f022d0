from calendar import day_abbr
from typing import Any

from django import forms

from areas.catalog.models import AreaSet
from areas.expectations.models import MOST_GRACE, Expectation
from areas.expectations.schedules import DAYS
from frontend.forms.edits import Edit
from frontend.forms.picker import PickedArea, PickedIds, offer_choices


def _clock(label: str, help_text: str) -> forms.TimeField:
    widget = forms.TimeInput({"type": "time"}, format="%H:%M")
    return forms.TimeField(label=label, widget=widget, help_text=help_text)


class ExpectationForm(Edit, forms.Form):
    area_id = PickedArea()
    by = _clock("By", "")
    days = forms.MultipleChoiceField(
        label="On", choices=zip(DAYS, day_abbr, strict=True), widget=forms.CheckboxSelectMultiple
    )
    everyone = forms.TypedChoiceField(
        label="Who is expected",
        choices=[(True, "All devices"), (False, "Some groups or devices")],
        coerce=lambda value: value == "True",
        widget=forms.RadioSelect,
    )
    groups = PickedIds("Groups")
    devices = PickedIds("Devices")
    needs = forms.ChoiceField(
        label="How many must come",
        choices=[("each", "Each of them"), ("any", "Any one of them is enough")],
        widget=forms.RadioSelect,
    )
    since = _clock(
        "Being there counts from",
        "An earlier visit does not count. A time after the deadline means the evening before.",
    )
    grace_minutes = forms.IntegerField(
        label="Minutes of grace",
        min_value=0,
        max_value=MOST_GRACE,
        help_text="An arrival this much after the deadline still counts. A miss is told after it.",
    )
    name = forms.CharField(
        max_length=100, required=False, help_text="Leave it empty for the area and the time."
    )
    active = forms.BooleanField(required=False, help_text="Untick it to pause, as for a holiday.")

    def __init__(self, data: Any, area_set: AreaSet, shown: Expectation | None = None) -> None:
        source = shown or Expectation(everyone=True)
        members = ("groups", "devices")
        initial = {name: getattr(source, name) for name in self.base_fields.keys() - members}
        if shown:
            initial |= {name: [row.pk for row in getattr(shown, name).all()] for name in members}
            if shown.name == shown.usual_name:
                initial["name"] = ""
        super().__init__(data, initial=initial)
        offer_choices(self, area_set, area_id="area", groups="group", devices="device")

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("everyone"):  # the lists are hidden then
            self.cleaned_data |= {"groups": [], "devices": []}
        return self.cleaned_data

    def changes(self) -> dict[str, Any]:
        """Who is expected is one choice, and an empty name follows the area and the time."""
        names = set(self.changed_data)
        if names & {"everyone", "groups", "devices"}:
            names |= {"everyone", "groups", "devices"}
        if not self.cleaned_data["name"]:
            names.add("name")
        return {name: self.cleaned_data[name] for name in names}
