"""The page that makes a browser a device, as far as a provider and a witness serve it alike.

It is the same for everyone: the enrolment code is in the fragment, which never reaches a view.
This module imports no model. It needs `frontend/templates`, and as static files `frontend/static`
and, under `client/`, `frontend/client`.
"""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import URLPattern, path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

_FRONTEND = Path(__file__).parent
_SERVICE_WORKER = _FRONTEND / "static/js/phone/service-worker.js"
_NEEDED_OFFLINE = {
    _FRONTEND: ["client/*.js"],
    _FRONTEND / "static": [
        *("js/phone/*.js", "js/dom.js", "css/site.css", "css/phone.css", "icon.svg", "phone/*")
    ],
}
# No map tiles: they would tell their server where the owner is.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; worker-src 'self'; "
    "manifest-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; connect-src "
)
_ORIGIN = re.compile(r"https?://[\w.:\[\]-]+(?=/|\Z)", re.ASCII)
_NOT_JOINED = "This witness has not joined a provider yet, so no phone can enrol here."


def page(context: dict[str, object], may_call: Sequence[str]) -> HttpResponse:
    """`may_call` are the origins that the page can reach, besides its own."""
    headers = {
        "Content-Security-Policy": _POLICY + " ".join(["'self'", *may_call]),
        "X-Frame-Options": "DENY",
        # Or a page that opened this one could later put a copy of its own in the same tab.
        "Cross-Origin-Opener-Policy": "same-origin",
    }
    return HttpResponse(render_to_string("phone.html", context), headers=headers)


def service_worker(shown: HttpResponse, paths: Sequence[str], scope: str) -> HttpResponse:
    """Keeps the page `shown`, which is at each of `paths`, and is fetched from the first.

    Its text changes with the page or any of its files, which makes browsers copy them anew.
    """
    files = {
        static(file.relative_to(root).as_posix()): file
        for root, patterns in _NEEDED_OFFLINE.items()
        for pattern in patterns
        for file in sorted(root.glob(pattern))
    }
    digest = hashlib.sha256(shown.content)
    for file in files.values():
        digest.update(file.read_bytes())
    copy = json.dumps({"digest": digest.hexdigest(), "files": list(files), "pages": list(paths)})
    return HttpResponse(
        f"self.COPY = {copy};\n{_SERVICE_WORKER.read_text(encoding='utf-8')}",
        content_type="text/javascript",
        headers={"Service-Worker-Allowed": scope},
    )


def urlpatterns_for(witness: Callable[[], dict[str, str]]) -> list[URLPattern]:
    """A witness's routes. `witness` gives its name and its provider's address."""

    @login_not_required
    @require_safe
    @never_cache
    def phone(request: HttpRequest) -> HttpResponse:
        pinned = witness()
        if not (origin := _ORIGIN.match(pinned.get("provider") or "")):
            return HttpResponse(_NOT_JOINED, content_type="text/plain", status=503)
        return page({"witness": pinned}, [origin[0]])

    @login_not_required
    @require_safe
    @never_cache
    def worker(request: HttpRequest) -> HttpResponse:
        return service_worker(phone(request), ["/witnessed", "/witnessed/", "/"], "/")

    return [
        path("", phone),
        re_path(r"^witnessed/?$", phone, name="phone"),
        path("witnessed/service-worker.js", worker),
    ]
