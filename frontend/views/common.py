"""What the pages of an area set share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from areas.accounts.models import User
from areas.catalog.models import AreaSet

View = Callable[..., HttpResponseBase]


def in_set(view: View) -> View:
    """Hands the view the set that the address names."""

    @wraps(view)
    def wrapper(request: HttpRequest, set_id: int, **kwargs: Any) -> HttpResponseBase:
        return view(request, get_object_or_404(AreaSet, pk=set_id), **kwargs)

    return wrapper


def set_page(
    request: HttpRequest, area_set: AreaSet, template: str, **context: Any
) -> HttpResponse:
    return render(request, template, {"area_set": area_set, **context})


def user_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def _guard(allowed: Callable[[HttpRequest], bool], message: str) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def wrapper(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not allowed(request):
                raise PermissionDenied(message)
            return view(request, *args, **kwargs)

        return wrapper

    return decorate


_NOT_AN_EDITOR = "Only editors and admins can change this; ask an admin for that role."
admins_only = _guard(lambda request: user_of(request).is_admin, "Only admins can do this.")
editors_only = _guard(lambda request: user_of(request).can_edit, _NOT_AN_EDITOR)
editors_change = _guard(
    lambda request: request.method in ("GET", "HEAD") or user_of(request).can_edit, _NOT_AN_EDITOR
)
"""For a page that everyone may see, with a form that only editors may send."""
