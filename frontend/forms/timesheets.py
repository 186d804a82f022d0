from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.names import natural_key
from areas.presence.periods import Period
from areas.timesheets.sheet import Selection
from frontend.forms.picker import Picker
from frontend.forms.reports import PeriodForm

_LIMITS = ("group", "device", "area")


def _some(label: str, named: Iterable[tuple[int, str]]) -> forms.TypedMultipleChoiceField:
    return forms.TypedMultipleChoiceField(
        label=label,
        choices=sorted(named, key=lambda choice: natural_key(choice[1])),
        coerce=int,
        required=False,
        widget=Picker,
        error_messages={"invalid_choice": "One that you chose is not in this set; choose again."},
    )


class TimesheetForm(PeriodForm):
    """Left empty, this week for every device and area."""

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        super().__init__(query, area_set)
        if not any(self._given.values()):
            week = Period.week_of(timezone.localdate(timezone=area_set.zone), area_set.zone)
            self._given.update(first=week.first.isoformat(), last=week.last.isoformat())
        self._given.update({name: query.getlist(name) for name in _LIMITS})
        self.fields["group"] = _some("Groups", area_set.groups.values_list("pk", "name"))
        self.fields["device"] = _some("Devices", area_set.devices.values_list("pk", "name"))
        self.fields["area"] = _some("Areas", area_set.areas.values_list("pk", "name"))

    def selection(self) -> Selection:
        chosen = self.cleaned_data
        return Selection(chosen["area"], chosen["device"], chosen["group"])

    def chosen_names(self) -> list[str]:
        fields: dict[str, Any] = self.fields
        chosen = {limit: set(self.cleaned_data[limit]) for limit in _LIMITS}
        return [
            name for limit in _LIMITS for pk, name in fields[limit].choices if pk in chosen[limit]
        ]
