from datetime import UTC, datetime, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Max
from django.http import QueryDict
from django.shortcuts import get_object_or_404
from django.utils import timezone

from areas.catalog.models import Area, AreaSet
from areas.footfall.estimates import most_sketches
from areas.footfall.models import DAY, PERIODS, Survey
from frontend.forms.base import NameForm, Plain
from frontend.forms.edits import Edit
from frontend.forms.picker import PickedArea, offer_choices

_USUAL_SECONDS, _USUAL_PERIODS = 7 * DAY, 168
_MINUTES = "%Y-%m-%dT%H:%M"


def period_name(seconds: int) -> str:
    units = (("day", DAY), ("hour", 3600), ("minute", 60))
    unit, length = next(pair for pair in units if seconds >= pair[1])
    return unit if seconds == length else f"{seconds // length} {unit}s"


class SurveyForm(Edit, forms.Form):
    crowd = forms.IntegerField(
        label="Crowd size",
        min_value=10,
        max_value=1_000_000,
        help_text="The most different people in any one estimate, such as a week in all areas.",
    )
    epsilon = forms.FloatField(
        label="Privacy loss for each period (ε)",
        min_value=0.1,
        max_value=20,
        help_text="ε (epsilon) limits what one sketch can tell about one person. From 0.1 to 20: "
        "a smaller ε hides each person better, and blurs the counts more.",
    )
    period = forms.TypedChoiceField(
        label="Send a sketch",
        coerce=int,
        choices=[(seconds, f"every {period_name(seconds)}") for seconds in PERIODS],
        help_text="Shorter periods show more detail, and a regular visitor spends ε in each.",
    )
    sensors = forms.IntegerField(
        label="Number of sensors",
        min_value=1,
        max_value=10_000,
        required=False,
        help_text="Only to work out the figures below. You can add any number.",
    )

    def clean_sensors(self) -> int:
        return int(self.cleaned_data["sensors"] or 1)


class SensorForm(NameForm):
    area = PickedArea()

    def __init__(self, data: QueryDict | None, area_set: AreaSet) -> None:
        super().__init__(data)
        self._areas = area_set.areas
        offer_choices(self, area_set, area="area")

    def clean_area(self) -> Area:
        return get_object_or_404(self._areas, pk=self.cleaned_data["area"])


class _ClockTime(forms.DateTimeField):
    """Takes a time in the hour that repeats as its first occurrence, where Django would refuse."""

    def to_python(self, value: Any) -> datetime | None:
        try:
            time = datetime.fromisoformat(value.strip())
        except ValueError:
            raise forms.ValidationError(self.error_messages["invalid"]) from None
        return time if time.tzinfo else timezone.make_aware(time)


def _time(label: str) -> forms.DateTimeField:
    advice = "Give a time such as 2026-03-29 14:00, in the years 2000 to 2999."
    return _ClockTime(
        label=label,
        widget=forms.DateTimeInput({"type": "datetime-local"}),
        validators=[
            MinValueValidator(datetime(2000, 1, 1, tzinfo=UTC), advice),
            MaxValueValidator(datetime(2999, 12, 31, tzinfo=UTC), advice),
        ],
        error_messages={"invalid": advice},
    )


class RangeForm(Plain, forms.Form):
    """Times in the set's zone: with short periods, a whole day may be too much to read at once."""

    since = _time("From")
    until = _time("Until")

    def __init__(self, query: QueryDict, survey: Survey) -> None:
        self._zone = survey.area_set.zone
        usual = dict(zip(("since", "until"), _usual_range(survey), strict=True))
        shown = {name: f"{time.astimezone(self._zone):{_MINUTES}}" for name, time in usual.items()}
        super().__init__({name: query.get(name) or shown[name] for name in shown})

    def full_clean(self) -> None:
        with timezone.override(self._zone):
            super().full_clean()


def _usual_range(survey: Survey) -> tuple[datetime, datetime]:
    """The last week of sketches, or as many of its periods as can be read and drawn."""
    latest = survey.sensors.aggregate(start=Max("releases__start"))["start"]
    period = timedelta(seconds=survey.period)
    until = (latest or survey.start_of(timezone.now())) + period
    readable = most_sketches(survey.bit_count) // max(survey.sensors.count(), 1)
    periods = min(_USUAL_SECONDS // survey.period, _USUAL_PERIODS, max(readable, 1))
    return until - periods * period, until
