"""What the dashboard's views share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, cast

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import ValidationError
from django.core.paginator import Page, Paginator
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.utils.functional import SimpleLazyObject
from django.views.decorators.http import require_POST, require_safe
from django.views.generic import TemplateView

from areas import policy
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.field_errors import label_of, plainly
from areas.policy import Action
from protocol.errors import ProtocolError

View = Callable[..., HttpResponseBase]


def allows(read: Action | None = None, change: Action | None = None) -> Callable[[View], View]:
    """Names the action that a GET is, and the one that a POST is. Without one, that gets 405.

    A view below a set's address is handed the set in place of its id.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, set_id: int | None = None, **kwargs: Any) -> Any:
            area_set = None if set_id is None else policy.find_set(request.user, set_id)
            action = read if request.method in ("GET", "HEAD") else change
            policy.require(request.user, cast(Action, action), area_set)
            if set_id is None:
                return view(request, **kwargs)
            if area_set is None:
                raise Http404
            return view(request, area_set, **kwargs)

        return guarded if read and change else (require_safe if read else require_POST)(guarded)

    return decorate


def permissions(request: HttpRequest) -> dict[str, Any]:
    """Gives every template `may`. An error page can come before the request has a user."""
    user = getattr(request, "user", AnonymousUser())
    return {"may": SimpleLazyObject(lambda: policy.permissions(user))}


def set_page(
    request: HttpRequest, area_set: AreaSet, template: str, **context: Any
) -> HttpResponse:
    """Its times are in the set's zone, and `may` says what the user may do in the set."""
    context["may"] = policy.permissions(request.user, area_set)
    with timezone.override(area_set.zone):
        return render(request, template, {"area_set": area_set, "in_set_zone": True, **context})


@contextmanager
def errors_on(form: BaseForm) -> Iterator[None]:
    """Shows an action's refusal on the form, and leaves the rest of the block undone."""
    try:
        yield
    except (Refusal, ProtocolError) as error:
        form.add_error(None, str(error))
    except ValidationError as error:
        for name, texts in error.update_error_dict({}).items():
            label = form[name].label if name in form.fields else label_of(name)
            for text in ValidationError(texts).messages:
                form.add_error(None, plainly(text, str(label)))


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
