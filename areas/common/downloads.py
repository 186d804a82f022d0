import re
from collections.abc import Iterable

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header


def download(
    lines: Iterable[str], file_name: str, content_type: str = "text/csv"
) -> HttpResponseBase:
    """Streams a file. Any text may be in its name."""
    response = StreamingHttpResponse(lines, content_type=f"{content_type}; charset=utf-8")
    safe_name = re.sub(r'[/\\:*?"<>|]', "_", file_name)
    response["Content-Disposition"] = content_disposition_header(True, safe_name) or "attachment"
    return response
