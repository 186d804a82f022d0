"""The manual. It needs no login, since a device's owner has none."""

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.views.decorators.http import require_safe

from frontend.manual import rendering
from frontend.manual.files import PICTURES, ROOT, files

_PICTURE_HEADERS = {
    "Cache-Control": "public, max-age=3600",
    # A diagram carries its own style sheet.
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
}


@login_not_required
@require_safe
def index(request: HttpRequest) -> HttpResponse:
    return render(request, "help.html", {"manual": rendering.index(), "is_index": True})


@login_not_required
@require_safe
def page(request: HttpRequest, page: str) -> HttpResponse:
    if not (name := files().get(page)):
        raise Http404
    file = ROOT / name
    if file.suffix in PICTURES:
        return HttpResponse(file.read_bytes(), PICTURES[file.suffix], headers=_PICTURE_HEADERS)
    return render(request, "help.html", {"manual": rendering.page(name)})


urlpatterns: list[URLPattern] = [
    path("help/", index, name="help"),
    path("help/<path:page>", page, name="help"),
]
