"""Applies `areas.common.cors` to the requests that reach Django."""

from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.cache import patch_vary_headers

from areas.common.cors import headers_for, is_undecided
from areas.devices.models import Witness

_Respond = Callable[[HttpRequest], HttpResponseBase]


def allow_app_origins(respond: _Respond) -> _Respond:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        method, origin = request.method or "", request.META.get("HTTP_ORIGIN", "")
        allowed = frozenset(settings.APP_ORIGINS)
        if is_undecided(allowed, request.path_info, origin):
            with suppress(DatabaseFailure):  # the view meets it too, and says so
                allowed |= Witness.origins()
        headers = headers_for(allowed, method, request.path_info, origin)
        # A preflight carries no token, so the view would refuse it.
        is_preflight = "Access-Control-Allow-Methods" in headers
        response = HttpResponse(status=204) if is_preflight else respond(request)
        for name, value in headers.items():
            if name == "Vary":
                patch_vary_headers(response, [value])
            else:
                response[name] = value
        return response

    return middleware
