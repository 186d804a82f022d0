from django.http import QueryDict
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.presence.periods import Period
from frontend.forms.reports import SelectionForm


class TimesheetForm(SelectionForm):
    """Left empty, this week for every device and area."""

    def __init__(self, query: QueryDict, area_set: AreaSet) -> None:
        super().__init__(query, area_set)
        if not (self._given["first"] or self._given["last"]):
            week = Period.week_of(timezone.localdate(timezone=area_set.zone), area_set.zone)
            self._given.update(first=week.first.isoformat(), last=week.last.isoformat())
