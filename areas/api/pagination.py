"""The API's one list shape: {"results": [...], "next": url or null}, oldest first."""

from typing import Any

from rest_framework import pagination, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.validation import ID_RANGE, IdField, StrictSerializer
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
    return IdField(source=source, required=False, **ID_RANGE)


def time_filter(source: str, help_text: str) -> serializers.DateTimeField:
    wrong = "A time looks like 2026-03-01T12:00:00Z; in an address, write + as %2B."
    return serializers.DateTimeField(
        source=source, required=False, help_text=help_text, error_messages={"invalid": wrong}
    )


def _is_id(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
