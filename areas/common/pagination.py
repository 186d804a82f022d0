"""The API's one list shape: {"results": [...], "next": url or null}, oldest first."""

from typing import Any

from rest_framework import pagination
from rest_framework.request import Request
from rest_framework.response import Response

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


def _is_id(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
