from typing import Any, cast

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import QueryDict

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.words import some_of
from areas.presence.history import History, Shown
from areas.presence.periods import DATE_ADVICE, EARLIEST, LATEST, Period
from areas.presence.selection import Selection
from frontend.forms.base import Plain
from frontend.forms.picker import PickedIds, offer_choices

_LIMITS = ("group", "device", "area")


def _day(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        required=False,
        input_formats=["%Y-%m-%d"],
        widget=forms.DateInput({"type": "date"}),
        validators=[
            MinValueValidator(EARLIEST, DATE_ADVICE),
            MaxValueValidator(LATEST, DATE_ADVICE),
        ],
        error_messages={"invalid": DATE_ADVICE},
    )


class PeriodForm(Plain, forms.Form):
    """Days in the set's time zone. Left empty, the last 30."""

    first = _day("From")
    last = _day("Up to and including")

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        self._given: dict[str, Any] = {name: query.get(name, "") for name in ("first", "last")}
        self._zone = area_set.zone
        super().__init__(self._given)

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return self.cleaned_data
        try:
            period = Period.asked(self.cleaned_data["first"], self.cleaned_data["last"], self._zone)
        except Refusal as error:
            raise forms.ValidationError(str(error)) from None
        self._given.update(first=period.first.isoformat(), last=period.last.isoformat())
        return {**self.cleaned_data, "first": period.first, "last": period.last}

    def period(self) -> Period | None:
        if not self.is_valid():
            return None
        return Period(self.cleaned_data["first"], self.cleaned_data["last"], self._zone)


class SelectionForm(PeriodForm):
    """Days, and the groups, devices and areas to look at. Where none is chosen, all count."""

    group = PickedIds("Groups")
    device = PickedIds("Devices")
    area = PickedIds("Areas")

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        super().__init__(query, area_set)
        self._given.update({name: query.getlist(name) for name in _LIMITS})
        offer_choices(self, area_set, group="group", device="device", area="any-area")

    def selection(self) -> Selection:
        chosen = self.cleaned_data
        return Selection(chosen["area"], chosen["device"], chosen["group"])

    def limited_to(self) -> str:
        """As "North and Van 2, at Depot", or empty if nothing is chosen."""
        groups, devices, areas = (
            [name for _, name in cast(PickedIds, self.fields[limit]).offered.named(ids)]
            for limit, ids in ((limit, self.cleaned_data[limit]) for limit in _LIMITS)
        )
        return ", at ".join(some_of(names, 8) for names in (groups + devices, areas) if names)


class HistoryForm(SelectionForm):
    show = forms.ChoiceField(
        label="List",
        choices=Shown.choices,
        required=False,
        error_messages={"invalid_choice": "Choose what to list."},
    )

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        super().__init__(query, area_set)
        self._area_set, self._given["show"] = area_set, query.get("show", "")

    def history(self) -> History | None:
        if not (period := self.period()):
            return None
        return History(self._area_set, period, self.selection(), self.cleaned_data["show"])
