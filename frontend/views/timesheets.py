"""The timesheet's page and files. Every role may read them."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.presence.periods import Period
from areas.timesheets.files import as_download
from areas.timesheets.sheet import Timesheet
from areas.timesheets.summary import Summary
from frontend.forms.timesheets import TimesheetForm
from frontend.views.common import allows, errors_on, page_of, set_page

_PAGE = "timesheets/sheet.html"
_MOST_VISITS = 2000


@allows(read="view")
def timesheet(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = TimesheetForm(request.GET, area_set)
    if not (period := form.period()):
        return set_page(request, area_set, _PAGE, form=form)
    sheet, today = (
        Timesheet(area_set, period, form.selection(), visitors_only=True),
        timezone.localdate(timezone=period.zone),
    )
    summary, page = Summary(sheet), page_of(request, range(len(sheet.devices)))
    is_one = len(sheet.devices) == 1
    context: dict[str, Any] = {
        "period": period,
        "previous": period.moved(-1),
        "next": period.moved(1),
        "this_week": Period.week_of(today, period.zone),
        "is_past_retention": period.first < today - timedelta(days=area_set.retention_days),
        "limited_to": form.limited_to(),
        "summary": summary,
        "has_overlaps": sheet.has_overlaps,
        "page": page,
        "devices": [(sheet.devices[n], summary.lines_of(n)) for n in page],
        "visits": list(sheet.rows_of(0)) if is_one and len(sheet) <= _MOST_VISITS else [],
        "too_many": is_one and len(sheet) > _MOST_VISITS,
    }
    return set_page(request, area_set, _PAGE, form=form, **context)


@allows(read="view")
def timesheet_file(request: HttpRequest, area_set: AreaSet, kind: str) -> HttpResponseBase:
    form = TimesheetForm(request.GET, area_set)
    if period := form.period():
        with errors_on(form):
            return as_download(
                Timesheet(area_set, period, form.selection(), visitors_only=True), kind
            )
    page = set_page(request, area_set, _PAGE, form=form)
    page.status_code = 400
    return page


urlpatterns = [
    path("timesheet", timesheet, name="timesheet"),
    *(
        path(f"timesheet/hours.{kind}", timesheet_file, {"kind": kind}, name=f"timesheet-{kind}")
        for kind in ("csv", "xlsx")
    ),
]
