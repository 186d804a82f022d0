"""The live map. It knows areas and counts; there is no device position to draw."""

from dataclasses import asdict

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from areas.catalog.drawing import drawn
from areas.catalog.models import AreaSet
from areas.filters.status import progress_of
from areas.presence import tallies
from areas.presence.exporting import hits_of
from frontend.views.common import in_set, set_page

_FEED_LENGTH = 40
_DEFAULT_WINDOW = "1h"


@require_safe
@in_set
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    return set_page(request, area_set, "live.html", windows=tallies.WINDOWS, chosen=_DEFAULT_WINDOW)


@require_safe
@never_cache
@gzip_page
@in_set
def shapes(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    areas = drawn(area_set.grid, area_set.areas.all())
    return JsonResponse({"revision": area_set.revision, "areas": areas})


@require_safe
@never_cache
@in_set
def poll(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    window = tallies.WINDOWS.get(request.GET.get("window", ""), tallies.WINDOWS[_DEFAULT_WINDOW])
    asked = request.GET.get("area", "")
    area_id = int(asked) if asked.isdecimal() and len(asked) < 18 else None
    by_start = tallies.totals(area_set, window, "start", area_id)
    return JsonResponse(
        {
            "revision": area_set.revision,
            "filter": asdict(progress_of(area_set)),
            "counts": tallies.totals(area_set, window, "area"),
            "series": [(start, by_start.get(start, 0)) for start in window.starts()],
            "feed": _feed(area_set, area_id),
        }
    )


def _feed(area_set: AreaSet, area_id: int | None) -> list[dict[str, object]]:
    hits = hits_of(area_set).order_by("-pk")
    if area_id is not None:
        hits = hits.filter(area=area_id).order_by("-observed_at")
    rows = hits.values_list("pk", "observed_at", "device__name", "area_id", "area__name")
    names = ("id", "time", "device", "area_id", "area")
    return [dict(zip(names, row, strict=True)) for row in rows[:_FEED_LENGTH]]


urlpatterns = [
    path("", page, name="live"),
    path("live.json", poll, name="live-poll"),
    path("shapes.json", shapes, name="shapes"),
]
