"""The live map. It knows areas and who is in them; there is no device position to draw."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page

from areas.catalog.drawing import drawn
from areas.catalog.models import Area, AreaSet
from areas.common.tokens import phones_can_join
from areas.presence import tallies
from areas.presence.occupancy import INSIDE, STANDINGS, Occupancy
from frontend.forms.devices import ids_in
from frontend.live import closures, feed, roster
from frontend.live.checklist import checklist_of
from frontend.live.local_times import clock
from frontend.live.problems import problem_of
from frontend.views.common import allows, set_page


@allows(read="view")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    return set_page(
        request, area_set, "live.html", windows=tallies.WINDOWS, secure=phones_can_join()
    )


@allows(read="view")
def to_page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    return redirect("live", area_set.pk)


@never_cache
@gzip_page
@allows(read="view")
def shapes(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    areas = drawn(area_set.grid, area_set.areas.all())
    return JsonResponse({"revision": area_set.revision, "areas": areas})


@never_cache
@allows(read="view")
def poll(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """Hits over time if a `window` is asked for, and otherwise who is where."""
    asked = area_set.areas.filter(pk__in=ids_in([request.GET.get("area", "")]))
    area_id = asked.values_list("pk", flat=True).first()
    window = tallies.WINDOWS.get(request.GET.get("window", ""))
    problem, checklist = problem_of(area_set), checklist_of(area_set)
    answer = {
        "revision": area_set.revision,
        "problem": problem and asdict(problem),
        "checklist": checklist and asdict(checklist),
        "closed": closures.by_words(closures.closed_areas(area_set)),
        "feed": feed.latest(area_set, area_id),
        **(_hits(area_set, window, area_id) if window else _now(request, area_set, area_id)),
    }
    return JsonResponse(answer, json_dumps_params={"separators": (",", ":")})


def _now(request: HttpRequest, area_set: AreaSet, area_id: int | None) -> dict[str, Any]:
    """A search narrows the totals and the lists, and leaves the map's counts alone."""
    search, show = request.GET.get("q", "").strip(), request.GET.get("show", "")
    everyone = Occupancy(area_set)
    found = Occupancy(area_set, search) if search else everyone
    listed = STANDINGS if search else [show if show in STANDINGS else INSIDE]
    return {
        "counts": {area: len(visits) for area, visits in everyone.visits_by_area.items()},
        "overlaps": list(everyone.overlaps().items()),
        "totals": found.totals(),
        "occupied": len(found.visits_by_area),
        "inside": roster.inside(found, area_id) if INSIDE in listed else None,
        "outside": {name: roster.outside(found, name) for name in listed if name != INSIDE},
    }


def _hits(area_set: AreaSet, window: tallies.Window, area_id: int | None) -> dict[str, Any]:
    by_start = tallies.totals(area_set, window, "start", area_id)
    counts = tallies.totals(area_set, window, "area")
    deleted = Area.with_deleted.filter(area_set=area_set, deleted_at__isnull=False)
    return {
        "counts": counts,
        "deleted": [
            area for area in deleted.values("id", "name", "colour") if area["id"] in counts
        ],
        "series": [
            (clock(datetime.fromtimestamp(start, UTC), area_set.zone), by_start.get(start, 0))
            for start in window.starts()
        ],
    }


urlpatterns = [
    path("", page, name="live"),
    path("live.json", poll, name="live-poll"),
    path("shapes.json", shapes, name="shapes"),
    path("reports", to_page),
]
