"""Visits in figures, and the whole history as files. Every role may read them."""

from collections.abc import Callable, Iterator
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path

from areas.catalog.models import Area, AreaSet
from areas.common.downloads import download
from areas.common.spreadsheet import csv_lines
from areas.presence.exporting import events_csv, hits_csv, hits_of, visits_csv
from areas.presence.models import Visit
from areas.presence.periods import WEEKDAYS, Period
from areas.presence.statistics import Figures, Statistics
from frontend.forms.reports import PeriodForm
from frontend.live.closures import closed_areas
from frontend.views.common import allows, page_of, set_page

_FIGURES = ("visits", "devices", "seconds")
_HOURS = [(day, hour) for day in WEEKDAYS for hour in range(24)]
_HISTORY: dict[str, Callable[[AreaSet], Iterator[str]]] = {
    "hits": lambda area_set: hits_csv(hits_of(area_set)),
    "events": lambda area_set: events_csv(area_set.events.all()),
    "visits": lambda area_set: visits_csv(area_set.visits.all()),
}


@allows(read="view")
def areas(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form, context = PeriodForm(request.GET, area_set), dict[str, Any]()
    if period := form.period():
        statistics = _statistics(area_set, period)
        page = page_of(request, _area_rows(area_set, statistics))
        context = {"total": statistics.total(), "page": page}
    return set_page(request, area_set, "reports/areas.html", form=form, **context)


@allows(read="view")
def times(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form, context = PeriodForm(request.GET, area_set), dict[str, Any]()
    area = _chosen_area(request, area_set)
    if period := form.period():
        statistics = _statistics(area_set, period, area)
        series = {"days": _day_rows(period, statistics), "hours": _hour_rows(statistics)}
        context = {"total": statistics.total(), "series": series}
    return set_page(request, area_set, "reports/times.html", form=form, area=area, **context)


@allows(read="view")
def figures_file(request: HttpRequest, area_set: AreaSet, by: str) -> HttpResponseBase:
    form, area = PeriodForm(request.GET, area_set), _chosen_area(request, area_set)
    if not (period := form.period()):
        page = set_page(request, area_set, "reports/times.html", form=form, area=area)
        page.status_code = 400
        return page
    statistics = _statistics(area_set, period, area)
    if by == "day":
        lines = csv_lines(("day", *_FIGURES), _day_rows(period, statistics))
    elif by == "hour":
        lines = csv_lines(("weekday", "hour", *_FIGURES), _hour_rows(statistics))
    else:
        rows = _area_rows(area_set, statistics)
        lines = csv_lines(
            ("area", *_FIGURES, "deleted"),
            (
                (
                    row["area__name"],
                    *_cells(row["figures"]),
                    "yes" if row["area__deleted_at"] else "no",
                )
                for row in rows
                if not area or row["area_id"] == area.pk
            ),
        )
    return download(lines, f"{area or area_set} by {by} {period.first} to {period.last}.csv")


@allows(read="view")
def history_file(request: HttpRequest, area_set: AreaSet, kind: str) -> HttpResponseBase:
    return download(_HISTORY[kind](area_set), f"{area_set} {kind}.csv")


def _chosen_area(request: HttpRequest, area_set: AreaSet) -> Area | None:
    if not (asked := request.GET.get("area")):
        return None
    if not asked.isdecimal() or len(asked) > 18:
        raise Http404
    return get_object_or_404(
        Area.with_deleted.only("name", "deleted_at"), area_set=area_set, pk=asked
    )


def _statistics(area_set: AreaSet, period: Period, area: Area | None = None) -> Statistics:
    visits = Visit.objects.filter(area=area) if area else area_set.visits.all()
    return Statistics(visits, period)


def _area_rows(area_set: AreaSet, statistics: Statistics) -> list[dict[str, Any]]:
    """The most visited first. A deleted area is listed if someone was in it."""
    figures, closed = statistics.by_area(), closed_areas(area_set)
    known = Area.with_deleted.filter(area_set=area_set).values_list("pk", "name", "deleted_at")
    rows: list[dict[str, Any]] = [
        {
            "area_id": pk,
            "area__name": name,
            "area__deleted_at": deleted_at,
            "closed": closed.get(pk),
            "figures": figures.get(pk, Figures()),
        }
        for pk, name, deleted_at in known
        if pk in figures or not deleted_at
    ]
    return sorted(rows, key=lambda row: (-row["figures"].visits, -row["figures"].seconds))


def _day_rows(period: Period, statistics: Statistics) -> list[tuple[object, ...]]:
    days = zip(period.dates(), statistics.by_day(), strict=True)
    return [(day.isoformat(), *_cells(figures)) for day, figures in days]


def _hour_rows(statistics: Statistics) -> list[tuple[object, ...]]:
    hours = zip(_HOURS, statistics.by_hour_of_week(), strict=True)
    return [(*hour, *_cells(figures)) for hour, figures in hours]


def _cells(figures: Figures) -> tuple[int, int, int]:
    return figures.visits, figures.devices, round(figures.seconds)


urlpatterns = [
    path("reports/areas", areas, name="report-areas"),
    path("reports/times", times, name="report-times"),
    *(
        path(f"reports/by-{by}.csv", figures_file, {"by": by}, name=f"report-by-{by}")
        for by in ("area", "day", "hour")
    ),
    *(
        path(f"reports/{kind}.csv", history_file, {"kind": kind}, name=f"report-{kind}-file")
        for kind in _HISTORY
    ),
]
