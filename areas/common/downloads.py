import re
from collections.abc import Iterable

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header


def download(
    lines: Iterable[str], file_name: str, content_type: str = "text/csv"
) -> HttpResponseBase:
    """Streams a file. Any text may be in its name."""
    response = StreamingHttpResponse(lines, content_type=f"{content_type}; charset=utf-8")
    return as_attachment(response, file_name)


def as_attachment(response: HttpResponseBase, file_name: str) -> HttpResponseBase:
    disposition = content_disposition_header(True, safe_file_name(file_name))
    response["Content-Disposition"] = disposition or "attachment"
    return response


def safe_file_name(name: str) -> str:
    return re.sub(r'[/\\:*?"<>|]', "_", name)
