from django.urls import include, path

_CLIENTS = ("enrolment", "filters", "reports", "relays", "witnesses", "sensors", "geocookies")
_MANAGEMENT = (
    *("groups", "joining"),
    *("sets", "imports", "areas", "builds", "devices", "history", "change_log"),
    *("webhooks", "notices", "relays", "footfall", "metrics", "timesheets"),
    *("expectations", "mqtt", "witnesses"),
)

urlpatterns = [
    *(path("", include(f"areas.api.clients.{name}")) for name in _CLIENTS),
    *(path("", include(f"areas.api.management.{name}")) for name in _MANAGEMENT),
    path("", include("areas.api.docs")),
]
