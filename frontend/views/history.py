"""The list of visits and events, and its file. Every role may read them."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.downloads import download
from frontend.forms.reports import HistoryForm
from frontend.views.common import allows, page_of, set_page

_PAGE = "reports/events.html"
_SHORTCUTS = {"Today": (0, 0), "Yesterday": (1, 1), "Last 7 days": (6, 0), "Last 30 days": (29, 0)}
"""How many days ago each begins and ends."""


@allows(read="view")
def listing(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form, today = HistoryForm(request.GET, area_set), timezone.localdate(timezone=area_set.zone)
    context: dict[str, Any] = {
        "shortcuts": [
            (label, *(today - timedelta(days=ago) for ago in days))
            for label, days in _SHORTCUTS.items()
        ]
    }
    if (history := form.history()) is not None:
        period, page = history.period, page_of(request, history)
        context |= {
            "period": period,
            "page": page,
            "totals": history.totals,
            "last_before": None if page else history.last_before(),
            "is_live": period.last >= today and not page.has_previous(),
            "is_past_retention": period.first < today - timedelta(days=area_set.retention_days),
            "limited_to": form.limited_to(),
        }
    return set_page(request, area_set, _PAGE, form=form, **context)


@allows(read="view")
def file(request: HttpRequest, area_set: AreaSet) -> HttpResponseBase:
    form = HistoryForm(request.GET, area_set)
    if (history := form.history()) is None:
        page = set_page(request, area_set, _PAGE, form=form)
        page.status_code = 400
        return page
    period = history.period
    return download(history.csv(), f"{area_set} history {period.first} to {period.last}.csv")


urlpatterns = [
    path("reports/events", listing, name="report-events"),
    path("reports/events/chosen.csv", file, name="report-chosen-file"),
]
