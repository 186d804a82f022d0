from django.urls import include, path, re_path

from areas.api.urls import no_such_route
from sbfweb.serving.health import healthz

urlpatterns = [
    path("healthz", healthz),
    path("api/v1/", include("areas.api.urls")),
    re_path("^api/", no_such_route),
    path("", include("frontend.urls")),
]
