"""The API's one error shape: {"error": {"code", "message", ...}}."""

from typing import Any

from django.core.exceptions import ValidationError as ModelError
from django.http import Http404
from rest_framework.exceptions import APIException, NotFound, ValidationError
from rest_framework.response import Response
from rest_framework.serializers import Serializer, as_serializer_error
from rest_framework.views import exception_handler

from areas.common.errors import Refusal
from protocol.errors import ProtocolError


def validated(serializer: type[Serializer[Any]], data: Any) -> dict[str, Any]:
    bound = serializer(data=data)
    bound.is_valid(raise_exception=True)
    return dict(bound.validated_data)


def error_body(code: str, message: str, **details: Any) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, **details}}


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    error = _translated(error)
    if isinstance(error, Refusal):
        headers = {"Retry-After": str(error.retry_after)} if error.retry_after else None
        body = error_body(error.code, str(error), **error.details)
        return Response(body, error.status, headers=headers)
    response = exception_handler(error, context)
    if response is not None and isinstance(error, APIException):
        response.data = error_body(str(error.get_codes()), str(error.detail))
    return response


def _translated(error: Exception) -> Exception:
    if isinstance(error, Http404):
        return NotFound()
    if isinstance(error, ProtocolError):
        return Refusal(str(error))
    if isinstance(error, ValidationError | ModelError):
        fields = _flattened(as_serializer_error(error))
        message = " ".join(f"{name}: {text}" if name else text for name, text in fields.items())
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
