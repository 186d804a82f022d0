from django.urls import URLPattern, URLResolver, include, path, re_path

from areas.devices.api import EnrolView, TermsView
from areas.filters.api import CurrentFilterView, FilterView
from areas.presence.api import ReportsView
from sbfweb import api_docs, health

api: list[URLPattern | URLResolver] = [
    path("enrol", EnrolView.as_view()),
    path("enrol/terms", TermsView.as_view()),
    path("device/filter", CurrentFilterView.as_view()),
    path("device/filters/<int:version>", FilterView.as_view()),
    path("device/reports", ReportsView.as_view()),
    path("", include("areas.catalog.api")),
    path("", include("areas.webhooks.api")),
    path("openapi.json", api_docs.document, name="openapi"),
    path("docs", api_docs.page, name="api-docs"),
]

urlpatterns = [
    path("healthz", health.healthz),
    path("api/v1/", include(api)),
    re_path("^api/", api_docs.no_such_route),
    path("", include("frontend.urls")),
]
