"""Refusing an oversized request by its header, before any of it is spooled to disk."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse, JsonResponse

from areas.catalog.importing import MOST_FILE_BYTES
from areas.common.api import error_body
from areas.common.words import megabytes

_ROOM_FOR_FIELDS = 100_000
_Handler = Callable[[HttpRequest], HttpResponse]


def refuse_large_bodies(handle: _Handler) -> _Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or "0"
        if str(length).isdecimal() and float(length) > MOST_FILE_BYTES + _ROOM_FOR_FIELDS:
            message = f"The request is larger than {megabytes(MOST_FILE_BYTES)}; send less."
            return JsonResponse(error_body("too_large", message), status=413)
        return handle(request)

    return middleware
