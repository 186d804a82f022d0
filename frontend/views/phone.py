"""The page that makes a browser a device.

It is the same for everyone: the enrolment code is in the fragment, which never reaches this view.
"""

from csp.constants import SELF
from csp.decorators import csp_replace
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, re_path
from django.views.decorators.http import require_safe


@login_not_required
@require_safe
# No tiles: they would tell their server where the owner is.
@csp_replace({"img-src": [SELF]})  # type: ignore[untyped-decorator]
def phone(request: HttpRequest) -> HttpResponse:
    return render(request, "phone.html")


urlpatterns: list[URLPattern] = [re_path(r"^enrol/?$", phone, name="phone")]
