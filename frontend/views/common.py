"""What the dashboard's views share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, cast

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.paginator import Page, Paginator
from django.forms import BaseForm
from django.http import (
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    QueryDict,
)
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.generic import TemplateView

from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from protocol.errors import ProtocolError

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
    """Its times are in the set's zone."""
    with timezone.override(area_set.zone):
        return render(request, template, {"area_set": area_set, "in_set_zone": True, **context})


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


@contextmanager
def errors_on(form: BaseForm) -> Iterator[None]:
    """Shows an action's refusal on the form, and leaves the rest of the block undone."""
    try:
        yield
    except (Refusal, ProtocolError) as error:
        form.add_error(None, str(error))
    except ValidationError as error:
        form.add_error(None, " ".join(error.messages))


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


def page_of(request: HttpRequest, rows: Any, length: int = 50) -> "Page[Any]":
    return Paginator(rows, length).get_page(request.GET.get("page"))


def link_for(command: str) -> View:
    """The page for someone who opens, in a browser, a link that a command should be given."""
    page = TemplateView.as_view(
        template_name="command_link.html", extra_context={"command": command}
    )
    return login_not_required(page)
