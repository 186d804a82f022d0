"""The first page: every set at a glance."""

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.views.decorators.http import require_safe

from areas.catalog.models import AreaSet
from areas.filters.status import progress_of


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    found = AreaSet.objects.annotate(area_count=Count("areas", filter=Q(areas__deleted_at=None)))
    rows = [(item, item.devices.count(), progress_of(item)) for item in found.order_by("name")]
    return render(request, "home.html", {"rows": rows})


urlpatterns = [path("", home, name="home")]
