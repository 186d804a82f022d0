from django.urls import URLPattern, URLResolver, include, path, re_path

from areas.catalog.management_api import set_routes
from areas.devices.api import EnrolView, PassView, TermsView
from areas.devices.consent import awaiting_consent
from areas.filters.api import CurrentFilterView, FilterView
from areas.presence.api import ReportsView
from areas.uploads.management_api import import_routes
from sbfweb import api_docs, health

api: list[URLPattern | URLResolver] = [
    path("enrol", EnrolView.as_view()),
    path("enrol/terms", TermsView.as_view()),
    path("device/filter", CurrentFilterView.as_view()),
    path("device/filters/<int:version>", FilterView.as_view()),
    path("device/pass", PassView.as_view()),
    path("device/reports", ReportsView.as_view()),
    # Sets and imports lie below devices, so they are handed the question of consent.
    *set_routes(awaiting_consent),
    *import_routes(awaiting_consent),
    path("", include("areas.catalog.api")),
    path("", include("areas.filters.management_api")),
    path("", include("areas.devices.management_api")),
    path("", include("areas.presence.management_api")),
    path("", include("areas.accounts.management_api")),
    path("", include("areas.webhooks.api")),
    path("", include("areas.relays.api")),
    path("", include("areas.relays.management_api")),
    path("", include("areas.footfall.api")),
    path("", include("areas.footfall.management_api")),
    path("", include("areas.places.api")),
    path("", include("areas.operations.api")),
    path("openapi.json", api_docs.document, name="openapi"),
    path("docs", api_docs.page, name="api-docs"),
]

urlpatterns = [
    path("healthz", health.healthz),
    path("api/v1/", include(api)),
    re_path("^api/", api_docs.no_such_route),
    path("", include("frontend.urls")),
]
