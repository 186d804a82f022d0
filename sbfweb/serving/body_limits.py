"""Refusing an oversized request: by its header, or else one byte past its limit.

Django takes a body without a Content-Length for an empty one, so a chunked body is measured here.
What is refused before a view runs gets the API's error shape all the same.
"""

from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from django.db import Error as DatabaseFailure
from django.http import HttpRequest, HttpResponse

from areas.api.errors import FORM_TOO_LARGE, outage, refusal_response
from areas.api.parsers import BODY_TOO_LARGE, MOST_BODY_BYTES
from areas.catalog.geometry.limits import MOST_FILE_BYTES
from areas.common.errors import Refusal
from areas.common.words import megabytes

_MOST_UPLOAD_BYTES = MOST_FILE_BYTES + 100_000  # with room for the fields
_FORM, _UPLOAD = "application/x-www-form-urlencoded", "multipart/form-data"
_PIECE = 2**16
_Handler = Callable[[HttpRequest], HttpResponse]


class BodyLimits:
    def __init__(self, handle: _Handler) -> None:
        self._handle = handle

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if not _is_chunked(request):
            return _refuse_by_length(request) or self._handle(request)
        with SpooledTemporaryFile(MOST_BODY_BYTES + 1) as body:
            try:
                _measure(request, body)
            except OSError as error:
                broken = Refusal("The chunked body is cut short or malformed; send it again.")
                return refusal_response(outage(error) or broken)
            return _refuse_by_length(request) or self._handle(request)

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        """The CSRF check is about to read a page's form, and would answer a bare 400."""
        if request.content_type == _UPLOAD and not getattr(view, "csrf_exempt", False):
            try:
                request.POST  # noqa: B018
            except RequestDataTooBig:
                return _too_large(FORM_TOO_LARGE)
        return None


def load_login(handle: _Handler) -> _Handler:
    """Later middleware reads the session of an API call, where an outage would be a 500."""

    def middleware(request: HttpRequest) -> HttpResponse:
        try:
            if request.path_info.startswith("/api/"):
                request.user.is_authenticated  # noqa: B018
        except DatabaseFailure as error:
            if refusal := outage(error):
                return refusal_response(refusal)
            raise
        return handle(request)

    return middleware


def most_bytes_for(content_type: str | None) -> int:
    return _MOST_UPLOAD_BYTES if content_type == _UPLOAD else MOST_BODY_BYTES


def _is_chunked(request: HttpRequest) -> bool:
    # Without the server's promise that the input ends, reading it could wait for ever.
    ends = request.META.get("wsgi.input_terminated")
    return bool(ends and "HTTP_TRANSFER_ENCODING" in request.META)


def _measure(request: HttpRequest, body: IO[bytes]) -> None:
    most = most_bytes_for(request.content_type)
    while piece := request.META["wsgi.input"].read(min(_PIECE, most + 1 - body.tell())):
        body.write(piece)
    request.META["CONTENT_LENGTH"] = str(body.tell())
    body.seek(0)
    request._stream = body  # type: ignore[assignment]


def _refuse_by_length(request: HttpRequest) -> HttpResponse | None:
    stated = str(request.META.get("CONTENT_LENGTH", ""))
    length = float(stated) if stated.isdecimal() else 0
    if length > _MOST_UPLOAD_BYTES:
        return _too_large(f"The request is larger than {megabytes(MOST_FILE_BYTES)}; send less.")
    if request.content_type == _FORM and length > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
        return _too_large(FORM_TOO_LARGE)
    if length > most_bytes_for(request.content_type):
        return _too_large(BODY_TOO_LARGE)
    return None


def _too_large(message: str) -> HttpResponse:
    return refusal_response(Refusal(message, "too_large", 413))
