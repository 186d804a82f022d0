"""Excel takes a CSV file for UTF-8 only if it begins with a byte-order mark."""

from codecs import BOM_UTF8
from collections.abc import Callable
from itertools import chain
from typing import Any

from django.http import HttpRequest


def mark_csv(handle: Callable[[HttpRequest], Any]) -> Callable[[HttpRequest], Any]:
    """Middleware that marks every CSV download of the dashboard. Programs get the API's bare."""

    def middleware(request: HttpRequest) -> Any:
        response = handle(request)
        is_csv = response.streaming and response.get("Content-Type", "").startswith("text/csv")
        if is_csv and not request.path_info.startswith("/api/"):
            response.streaming_content = chain([BOM_UTF8], response.streaming_content)
        return response

    return middleware
