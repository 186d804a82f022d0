"""The API's one error shape: {"error": {"code", "message", ...}}."""

import errno
import logging
from typing import Any

from django.core.exceptions import PermissionDenied, RequestDataTooBig, SuspiciousOperation
from django.core.exceptions import ValidationError as ModelError
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpResponse, JsonResponse
from rest_framework.exceptions import APIException, AuthenticationFailed, NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import as_serializer_error
from rest_framework.views import exception_handler

from areas.common.addresses import address_of
from areas.common.errors import Refusal
from areas.common.field_errors import label_of, plainly
from areas.common.storage import StorageAway
from areas.common.throttling import count_wrong_credential
from areas.common.tokens import bearer_token
from protocol.errors import ProtocolError

FORM_TOO_LARGE = "The form's fields are larger than 2.5 MB; send less."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

logger = logging.getLogger(__name__)


def error_body(code: str, message: str, **details: Any) -> dict[str, Any]:
    return {"error": {"code": code, "message": _encodable(message), **details}}


def refusal_response(refusal: Refusal) -> HttpResponse:
    """For middleware, which stands outside the REST framework."""
    headers = {"Retry-After": str(refusal.retry_after)} if refusal.retry_after else None
    body = error_body(refusal.code, str(refusal))
    return JsonResponse(body, status=refusal.status, headers=headers)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    request = context["request"]
    error = outage(error) or _too_many_wrong(error, request) or _translated(error, request)
    if isinstance(error, Refusal):
        headers = {"Retry-After": str(error.retry_after)} if error.retry_after else None
        body = error_body(error.code, str(error), **error.details)
        return Response(body, error.status, headers=headers)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, APIException):
        response.data = error_body(str(error.get_codes()), str(error.detail))
    return response


def outage(error: Exception) -> Refusal | None:
    """The 503 for a database or storage that is away, or a full disk; None for other errors."""
    if isinstance(error, StorageAway):
        logger.error("%s.", error)
        message = "The server cannot use its file storage just now; try again shortly."
        return Refusal(message, "unavailable", 503, 5)
    full = isinstance(error, OSError) and error.errno in _NO_ROOM
    if not full and not isinstance(error, OperationalError | InterfaceError):
        return None
    # Later lines may quote a statement with its values.
    logger.error("The database or the disk cannot be used: %s", str(error).partition("\n")[0])
    message = "The server cannot use its database or its disk just now; try again shortly."
    return Refusal(message, "unavailable", 503, 5)


def _too_many_wrong(error: Exception, request: Request) -> Refusal | None:
    if isinstance(error, AuthenticationFailed):
        return count_wrong_credential(address_of(request), bearer_token(request))
    if isinstance(error, Refusal) and error.code == "bad_link":
        return count_wrong_credential(address_of(request))
    return None


def _encodable(text: str) -> str:
    """A message may quote the request, and JSON can hold half a surrogate pair."""
    return text.encode(errors="replace").decode()


def _short(text: str) -> str:
    """A field's message may quote a value of megabytes, and then say what is wrong with it."""
    return text if len(text) <= 1000 else f"{text[:100]}…{text[-100:]}"


def _translated(error: Exception, request: Request) -> Exception:
    if isinstance(error, Http404):
        return NotFound()
    if isinstance(error, PermissionDenied):
        return Refusal(str(error), "permission_denied", 403)
    if isinstance(error, RequestDataTooBig):
        return Refusal(FORM_TOO_LARGE, "too_large", 413)
    if isinstance(error, SuspiciousOperation):
        return Refusal("The request has too many parts, or too large a one; send less.")
    if isinstance(error, ProtocolError):
        return Refusal(str(error))
    if isinstance(error, ValidationError | ModelError):
        found = _flattened(as_serializer_error(error))
        fields = {_encodable(name): _encodable(_short(text)) for name, text in found.items()}
        message = " ".join(f"{name}: {text}" if name else text for name, text in fields.items())
        if request.headers.get("X-Requested-With") == "dashboard":  # a person will read it
            message = " ".join(plainly(text, label_of(name)) for name, text in fields.items())
        return Refusal(message, fields=fields)
    return error


def _flattened(detail: Any, path: str = "") -> dict[str, str]:
    """Nested field errors as one sentence for each dotted path."""
    if isinstance(detail, list) and all(isinstance(item, str) for item in detail):
        return {path: " ".join(detail)} if detail else {}
    if isinstance(detail, str):
        return {path: detail}
    flat: dict[str, str] = {}
    for name, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        whole = name in ("non_field_errors", "__all__")
        flat |= _flattened(inner, path if whole else f"{path}.{name}".lstrip("."))
    return flat
