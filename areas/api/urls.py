"""Every route, the OpenAPI document, and a page for it that needs no other host."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.urls import include, path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from areas.api.errors import error_body

_CLIENTS = ("enrolment", "filters", "reports", "relays", "witnesses", "sensors", "geocookies")
_MANAGEMENT = (
    *("groups", "joining"),
    *("sets", "imports", "areas", "builds", "devices", "history", "change_log"),
    *("webhooks", "notices", "relays", "footfall", "metrics", "timesheets"),
    *("expectations", "mqtt", "witnesses"),
)


@csrf_exempt
@login_not_required
def no_such_route(request: HttpRequest) -> JsonResponse:
    return JsonResponse(error_body("not_found", "No such route; see /api/v1/docs."), status=404)


_docs = SpectacularSwaggerSplitView.as_view(url_name="openapi", template_name="api_docs.html")
urlpatterns = [
    *(path("", include(f"areas.api.clients.{name}")) for name in _CLIENTS),
    *(path("", include(f"areas.api.management.{name}")) for name in _MANAGEMENT),
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="openapi"),
    path("docs", _docs, name="api-docs"),
]
