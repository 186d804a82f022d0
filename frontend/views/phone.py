"""The page that makes a browser a device.

It is the same for everyone: the enrolment code is in the fragment, which never reaches this view.
"""

from csp.constants import SELF
from csp.decorators import csp_replace
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from areas.devices.models import Relay


@login_not_required
@require_safe
@never_cache  # a stored copy would lack the relays added since
def phone(request: HttpRequest) -> HttpResponse:
    relays = sorted(set(Relay.objects.filter(revoked_at=None).values_list("url", flat=True)))
    # No tiles: they would tell their server where the owner is.
    with_policy = csp_replace({"img-src": [SELF], "connect-src": [SELF, *relays]})
    response: HttpResponse = with_policy(render)(request, "phone.html", {"relays": relays})
    return response


urlpatterns: list[URLPattern] = [re_path(r"^enrol/?$", phone, name="phone")]
