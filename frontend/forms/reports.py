from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import QueryDict

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.presence.periods import DATE_ADVICE, EARLIEST, LATEST, Period
from frontend.forms.base import Plain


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
