"""The API's one list shape: {"results": [...], "next": url or null}, oldest first."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from rest_framework import pagination, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.validation import IdField, StrictSerializer, validated
from areas.common.errors import Refusal


class CursorPagination(pagination.CursorPagination):
    ordering = "pk"
    page_size = 100
    max_page_size = 1000
    page_size_query_param = "limit"
    invalid_cursor_message = 'The cursor is not valid; follow the "next" address of a page.'

    def decode_cursor(self, request: Request) -> pagination.Cursor | None:
        cursor = super().decode_cursor(request)
        if cursor and not _is_id(str(cursor.position)):
            raise Refusal(self.invalid_cursor_message, "not_found", 404)
        return cursor

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.get_next_link()})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {"type": "string", "format": "uri", "nullable": True}
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {"results": schema, "next": following},
        }


class PageQuerySerializer(StrictSerializer):
    """A list's query. A subclass adds filters, each with a lookup as its `source`."""

    cursor = serializers.CharField(required=False, help_text='From the "next" address.')
    limit = serializers.IntegerField(
        required=False, min_value=1, max_value=CursorPagination.max_page_size
    )


def id_filter(source: str) -> serializers.IntegerField:
    return IdField(source=source, required=False, min_value=1, max_value=2**63 - 1)


def time_filter(source: str, help_text: str) -> serializers.DateTimeField:
    wrong = "A time looks like 2026-03-01T12:00:00Z; in an address, write + as %2B."
    return serializers.DateTimeField(
        source=source, required=False, help_text=help_text, error_messages={"invalid": wrong}
    )


def listed(
    request: Request,
    rows: QuerySet[Any],
    serializer: type[serializers.Serializer[Any]],
    query: type[PageQuerySerializer] = PageQuerySerializer,
    narrow: Callable[..., QuerySet[Any]] = QuerySet.filter,
) -> Response:
    """One page of the rows that pass the query's filters, which `narrow` applies."""
    given = request.query_params
    if repeated := [name for name, values in given.lists() if len(values) > 1]:
        raise Refusal(f"{repeated[0][:100]} is given twice; give one value.")
    asked = validated(query, given.dict())
    lookups = {name: value for name, value in asked.items() if name not in ("cursor", "limit")}
    pages = CursorPagination()
    page = pages.paginate_queryset(narrow(rows, **lookups), request)
    return pages.get_paginated_response(serializer(page, many=True).data)


def _is_id(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
