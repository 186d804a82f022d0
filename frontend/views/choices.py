"""The search of a picker whose list is too long for its page."""

from typing import cast, get_args

from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, JsonResponse
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page

from areas.catalog.models import AreaSet
from frontend.choices import MOST_SHOWN, Choices, Kind
from frontend.views.common import allows


@never_cache
@gzip_page
@allows(read="view")
def search(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """The first matches with their names, and the ids of all, so that all can be ticked."""
    if (kind := request.GET.get("kind")) not in get_args(Kind):
        return HttpResponseBadRequest(f"Give a kind: {', '.join(get_args(Kind))}.")
    found = Choices(area_set, cast(Kind, kind)).matching(request.GET.get("q", ""))
    return JsonResponse({"rows": found[:MOST_SHOWN], "ids": [pk for pk, _ in found]})


urlpatterns = [path("choices.json", search, name="choices")]
