"""The visitor's page for Geocookies. It needs no login, so it holds public areas only."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import URLPattern, path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from areas.catalog.drawing import drawn
from areas.catalog.models import AreaSet

_SHOWN = ("id", "name", "colour", "ring", "rings", "outline")


@login_not_required
@require_safe
@never_cache  # an area made secret again must go at once
def page(request: HttpRequest, set_id: int) -> HttpResponse:
    area_set = get_object_or_404(AreaSet, pk=set_id, geocookies=True)
    areas = drawn(area_set.grid, area_set.areas.filter(public=True))
    shown = [{name: area[name] for name in _SHOWN} for area in areas]
    return render(request, "places.html", {"area_set": area_set, "areas": shown})


urlpatterns: list[URLPattern] = [path("places/<int:set_id>", page, name="places")]
