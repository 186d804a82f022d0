"""A set's filters and builds."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path

from areas.catalog.models import AreaSet
from areas.filters import scheduling
from areas.filters.in_force import InForce
from areas.filters.models import Build
from areas.filters.status import progress_of
from areas.filters.witness_status import standing_of
from frontend.setting_descriptions import suite_advice
from frontend.views.common import allows, page_of, set_page


@allows(read="view", change="edit")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    if request.method == "POST":
        scheduling.request_build(area_set.pk, Build.Cause.REQUEST)
        return redirect("filters", area_set.pk)
    builds = area_set.builds.select_related("filter").defer("filter__secret")
    latest = area_set.filters.defer("secret").first()
    return set_page(
        request,
        area_set,
        "filters.html",
        page=page_of(request, builds, 25),
        progress=progress_of(area_set),
        in_force=InForce(area_set),
        standing=standing_of(area_set),
        saving=suite_advice(area_set, latest.cell_count) if latest else "",
        next_run=scheduling.next_scheduled(area_set),
    )


urlpatterns = [path("filters", page, name="filters")]
