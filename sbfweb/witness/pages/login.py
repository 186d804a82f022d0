"""Logging in and out, and choosing the password."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import rotate_token
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from areas.common import throttling
from areas.common.addresses import address_of
from areas.common.errors import Refusal
from sbfweb.witness import logins
from sbfweb.witness.logs import log
from sbfweb.witness.pages.frame import cookie_name, login_of, needs_login, show
from sbfweb.witness.web import store


@never_cache
def log_in(request: HttpRequest) -> HttpResponse:
    given = request.POST.get("password", "")
    return _form(request, "login", "logged in", lambda: _guess(given))


@never_cache
def welcome(request: HttpRequest) -> HttpResponse:
    code = request.POST.get("code", "")
    return _form(
        request,
        "password",
        "set the password by the one-time link",
        lambda: logins.accept_invitation(store(), code, _new(request)),
        is_first=True,
        code=code,
    )


@needs_login
def password(request: HttpRequest) -> HttpResponse:
    old = request.POST.get("password", "")
    return _form(
        request,
        "password",
        "changed the password",
        lambda: logins.change_password(store(), old, _new(request)),
    )


@require_POST
def log_out(request: HttpRequest) -> HttpResponse:
    logins.log_out(store(), login_of(request))
    response = redirect("login")
    response.delete_cookie(cookie_name())
    return response


def _guess(password: str) -> str:
    """Only this form is open to guesses, so strangers cannot hold up the other two."""
    throttling.spend("all witness logins", None)
    proven = logins.check_password(store(), password)
    throttling.give_back("all witness logins", None, 1)
    return proven


def _new(request: HttpRequest) -> str:
    if (new := request.POST.get("new", "")) != request.POST.get("again"):
        raise Refusal("The two new passwords differ.")
    return new


def _form(
    request: HttpRequest, name: str, deed: str, prove: Callable[[], str], **context: object
) -> HttpResponse:
    """Logs in whoever passes `prove`. The try is counted first, so a burst gains nothing."""
    context["shortest"] = logins.SHORTEST_PASSWORD
    if request.method != "POST":
        return show(request, name, 200, **context)
    try:
        throttling.spend("witness logins", address_of(request))
        token = logins.log_in(store(), prove())
    except Refusal as refusal:
        return show(request, name, refusal.status, problem=str(refusal), **context)
    throttling.give_back("witness logins", address_of(request), 1)
    log.warning("Someone at %s %s.", address_of(request) or "an unknown address", deed)
    rotate_token(request)
    response = redirect("sets")
    response.set_cookie(
        cookie_name(),
        token,
        max_age=logins.LOGIN_SECONDS,
        secure=settings.CSRF_COOKIE_SECURE or request.is_secure(),
        httponly=True,
        samesite="Lax",
    )
    return response
