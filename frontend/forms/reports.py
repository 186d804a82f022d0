from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import QueryDict
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.presence.periods import Period
from frontend.forms.base import Plain

_USUAL_DAYS, _MOST_DAYS = 30, 366


def _day(label: str) -> forms.DateField:
    advice = "Give a date such as 2026-03-29, in the years 2000 to 2999."
    return forms.DateField(
        label=label,
        required=False,
        input_formats=["%Y-%m-%d"],
        widget=forms.DateInput({"type": "date"}),
        validators=[
            MinValueValidator(date(2000, 1, 1), advice),
            MaxValueValidator(date(2999, 12, 31), advice),
        ],
        error_messages={"invalid": advice},
    )


class PeriodForm(Plain, forms.Form):
    """Days in the set's time zone. Left empty, the last 30."""

    first = _day("From")
    last = _day("Up to and including")

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        self._given = {name: query.get(name, "") for name in ("first", "last")}
        self._zone = area_set.zone
        super().__init__(self._given)

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return self.cleaned_data
        last = self.cleaned_data["last"] or timezone.localdate(timezone=self._zone)
        first = self.cleaned_data["first"] or last - timedelta(days=_USUAL_DAYS - 1)
        self._given.update(first=first.isoformat(), last=last.isoformat())
        if first > last:
            raise forms.ValidationError("The first day is after the last; swap them.")
        if (last - first).days >= _MOST_DAYS:
            raise forms.ValidationError(f"A report covers at most {_MOST_DAYS} days; choose fewer.")
        return {"first": first, "last": last}

    def period(self) -> Period | None:
        return Period(**self.cleaned_data, zone=self._zone) if self.is_valid() else None
