"""For pages, the answers that `areas.api.errors` gives to the API, such as 429 and 503."""

import json
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from areas.api.errors import outage
from areas.common.addresses import address_of
from areas.common.errors import Refusal
from areas.common.throttling import count_wrong_credential

_TAKE_A_CREDENTIAL = ("login", "setup")
_ONLY_A_BUTTON = (
    "This address belongs to a button, and has no page. Nothing was done. "
    "If you had to log in first, go to the button's page and press it again."
)
_Handler = Callable[[HttpRequest], HttpResponse]


def word_refusals(handle: _Handler) -> _Handler:
    """Gives someone at a browser a page, in place of JSON, bare text or nothing at all."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = handle(request)
        is_page = not request.path_info.startswith(("/api/", "/healthz"))
        is_read = is_page and "text/html" in request.headers.get("Accept", "")
        if is_read and (message := _reason(response)):
            # Without the request, the template needs no database.
            response.content = render_to_string("refusal.html", {"message": message})
            response["Content-Type"] = "text/html; charset=utf-8"
            response["Content-Length"] = len(response.content)
        return response

    return middleware


def _reason(response: HttpResponse) -> str:
    if response.status_code < 400 or response.streaming:
        return ""
    if response.status_code == 405:
        return _ONLY_A_BUTTON
    kind = response.get("Content-Type", "")
    if kind == "application/json":
        return str(json.loads(response.content).get("error", {}).get("message", ""))
    return response.content.decode() if kind.startswith("text/plain") else ""


class PageRefusals:
    def __init__(self, handle: _Handler) -> None:
        self._handle = handle

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response, route = self._handle(request), request.resolver_match
        # These forms redirect when they succeed.
        is_shown_again = request.method == "POST" and response.status_code == 200
        if is_shown_again and route and route.url_name in _TAKE_A_CREDENTIAL:
            return _page(count_wrong_credential(address_of(request))) or response
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return _page(outage(error))


def _page(refusal: Refusal | None) -> HttpResponse | None:
    if refusal is None:
        return None
    headers = {"Retry-After": str(refusal.retry_after)}
    return HttpResponse(str(refusal), "text/plain; charset=utf-8", refusal.status, headers=headers)
