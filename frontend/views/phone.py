"""The phone page as the provider serves it."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from areas.devices.models import Relay
from frontend import phone_page


@login_not_required
@require_safe
@never_cache  # a stored copy would lack the relays added since
def phone(request: HttpRequest) -> HttpResponse:
    relays = sorted(set(Relay.objects.filter(revoked_at=None).values_list("url", flat=True)))
    return phone_page.page({"relays": relays}, relays)


@login_not_required
@require_safe
@never_cache
def service_worker(request: HttpRequest) -> HttpResponse:
    return phone_page.service_worker(phone(request), ["/enrol", "/enrol/"], "/enrol")


urlpatterns: list[URLPattern] = [
    re_path(r"^enrol/?$", phone, name="phone"),
    path("enrol/service-worker.js", service_worker),
]
