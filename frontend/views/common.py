"""What the pages of an area set share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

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
