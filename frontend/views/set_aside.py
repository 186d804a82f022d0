"""The items at which timed work keeps failing, for admins."""

from django.apps import apps
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from areas.common import sweeps
from areas.common.models import SetAside
from areas.webhooks.models import Webhook
from frontend.views.common import allows, page_of

_OWNERS = ("device", "expectation", "area_set")


@allows(read="see_faults")
def listing(request: HttpRequest) -> HttpResponse:
    page = page_of(request, sweeps.failing())
    rows = [(row, _subject(row)) for row in page]
    return render(request, "set_aside.html", {"page": page, "rows": rows})


def _subject(row: SetAside) -> str:
    if not row.kind:
        return row.item
    found = apps.get_model(row.kind)._base_manager.filter(pk=row.item).first()
    return _described(found) if found else "something that is gone by now"


def _described(item: Model) -> str:
    """With all that it belongs to, as in "device Van 2, of area set Depots"."""
    owner = next(filter(None, (getattr(item, name, None) for name in _OWNERS)), None)
    own = f"{item._meta.verbose_name} {getattr(item, 'name', '') or item.pk}"
    if isinstance(item, Webhook) and (item.service or item.url):
        own = f"{item.kind} {item.origin}"
    return f"{own}, of {_described(owner)}" if owner else own


urlpatterns = [path("set-aside", listing, name="set-aside")]
