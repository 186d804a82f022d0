"""The first page: every set at a glance."""

from typing import Any

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from areas import policy
from areas.catalog.models import AreaSet
from areas.presence.occupancy import SILENT, Occupancy
from frontend.live import feed
from frontend.live.problems import problem_of
from frontend.views.common import allows

_NAMED = 3


@allows(read="view")
def home(request: HttpRequest) -> HttpResponse:
    area_count = Count("areas", filter=Q(areas__deleted_at=None))
    found = policy.sets_of(request.user).annotate(area_count=area_count).order_by("name")
    return render(request, "home.html", {"cards": [_card(item) for item in found]})


def _card(area_set: AreaSet) -> dict[str, Any]:
    occupancy = Occupancy(area_set)
    totals = occupancy.totals()
    silent = occupancy.outside(SILENT).order_by("-last_report_at").values("pk", "name")[:_NAMED]
    return {
        "set": area_set,
        "totals": totals,
        "devices": sum(totals.values()),
        "silent": silent,
        "more_silent": max(totals[SILENT] - _NAMED, 0),
        "events": feed.latest(area_set)[:_NAMED],
        "problem": problem_of(area_set),
    }


urlpatterns = [path("", home, name="home")]
