"""What all the witness's pages share, and those that only say something."""

from collections.abc import Callable
from functools import wraps

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from frontend.manual import rendering
from frontend.manual.files import PICTURES, ROOT, files
from sbfweb.witness import logins, notices, standings
from sbfweb.witness.web import store

View = Callable[..., HttpResponseBase]


def cookie_name() -> str:
    return str(getattr(settings, "LOGIN_COOKIE_NAME"))  # noqa: B009 - mypy knows only the provider's


def login_of(request: HttpRequest) -> str:
    return request.COOKIES.get(cookie_name(), "")


def needs_login(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: object) -> HttpResponseBase:
        if not logins.is_logged_in(store(), login_of(request)):
            return redirect("login")
        return view(request, **arguments)

    return never_cache(guarded)


def show(request: HttpRequest, name: str, status: int = 200, **context: object) -> HttpResponse:
    context |= {"witness": store().identity()}
    if logins.is_logged_in(store(), login_of(request)):
        context |= {"is_logged_in": True, "provider_problem": store().get("problem")}
        context |= {"is_revoked": standings.is_revoked(store())}
        context |= {"notice_problem": notices.problem(store())}
    return render(request, f"witness/service/{name}.html", context, status=status)


@require_safe
def manual(request: HttpRequest, page: str) -> HttpResponse:
    if not (name := files().get(page)):
        raise Http404
    if kind := PICTURES.get((ROOT / name).suffix):
        # A diagram carries its own style sheet.
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return HttpResponse((ROOT / name).read_bytes(), kind, headers=policy)
    return show(request, "help", manual=rendering.page(name))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return show(request, "message", 404, message="This witness has no such page.")


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = (
        "Nothing was done, because the form was too old or came from another site. "
        "Go back, load the page anew, and try again."
    )
    return show(request, "message", 403, message=message)


def failed(request: HttpRequest) -> HttpResponse:
    message = "The witness failed. Try again, and tell whoever runs it if this goes on."
    return HttpResponse(message, "text/plain", status=500)
