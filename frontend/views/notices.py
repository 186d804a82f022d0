"""A set's notices. Admins say where one goes; editors may choose what it tells."""

import json

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import get_text_list
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.tokens import links_are_local
from areas.presence.event_types import TYPES
from areas.webhooks import actions
from areas.webhooks.models import Webhook
from areas.webhooks.notices.message_text import Writer
from areas.webhooks.notices.services import SERVICES, opened
from frontend.forms.notices import DestinationForm, NoticeForm
from frontend.views import deliveries
from frontend.views.common import allows, errors_on, posted, set_page


def _topics(shown: Webhook) -> str:
    topics = [traits.topic for name, traits in TYPES.items() if name in shown.types]
    return get_text_list([*topics, *["each week's timesheet"] * shown.timesheet], "and")


@allows(read="view")
def notices(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    rows = deliveries.with_last_state(area_set.webhooks.notices())
    return set_page(
        request,
        area_set,
        "notices/list.html",
        notices=[(row, _topics(row)) for row in rows],
        services=[(name, kind.label) for name, kind in SERVICES.items()],
        links_are_local=links_are_local(),
    )


@sensitive_post_parameters()
@never_cache
@allows(read="direct_notices", change="direct_notices")
def new(request: HttpRequest, area_set: AreaSet, service: str) -> HttpResponse:
    if service not in SERVICES:
        raise Http404
    where = DestinationForm(posted(request), service)
    form = NoticeForm(posted(request), area_set, service)
    if where.is_valid() and form.is_valid():
        with errors_on(where):
            added = actions.add_notice(area_set, service, where.destination(), **form.cleaned_data)
            messages.success(request, "The notice is added. Send a test to see that it arrives.")
            return redirect("notice", area_set.pk, added.pk)
    label = SERVICES[service].label
    return set_page(request, area_set, "notices/new.html", where=where, form=form, service=label)


@allows(read="view", change="edit")
def notice(request: HttpRequest, area_set: AreaSet, notice_id: int) -> HttpResponse:
    shown = deliveries.receiver(area_set, notice_id=notice_id)
    form = NoticeForm(posted(request), area_set, shown.service, shown)
    if form.is_valid():
        with errors_on(form):
            actions.change_webhook(shown, **form.changes())
            messages.success(request, "The notice is saved.")
            return redirect("notice", area_set.pk, notice_id)
    page, writer = deliveries.log_of(request, shown), Writer(area_set)
    for delivery in page:
        delivery.text = writer.sentence(json.loads(delivery.body))
    context = {"webhook": shown, "topics": _topics(shown)}
    return set_page(request, area_set, "notices/one.html", page=page, form=form, **context)


@sensitive_post_parameters()
@never_cache
@allows(read="direct_notices", change="direct_notices")
def destination(request: HttpRequest, area_set: AreaSet, notice_id: int) -> HttpResponse:
    shown = deliveries.receiver(area_set, notice_id=notice_id)
    try:
        old, problem = opened(shown), ""
    except Refusal as refusal:
        old, problem = None, str(refusal)
    where = DestinationForm(posted(request), shown.service, old)
    if where.is_valid():
        with errors_on(where):
            actions.change_webhook(shown, destination=where.destination())
            messages.success(request, "The destination is saved.")
            return redirect("notice", area_set.pk, notice_id)
    context = {"where": where, "webhook": shown, "problem": problem}
    return set_page(request, area_set, "notices/destination.html", **context)


@allows(change="direct_notices")
def delete(request: HttpRequest, area_set: AreaSet, notice_id: int) -> HttpResponse:
    actions.delete_webhook(deliveries.receiver(area_set, notice_id=notice_id))
    messages.success(request, "The notice is deleted.")
    return redirect("notices", area_set.pk)


_ONE = "notices/<int:notice_id>/"
_RESEND = f"{_ONE}deliveries/<int:notice_delivery_id>/resend/"
urlpatterns = [
    path("notices/", notices, name="notices"),
    path("notices/new/<slug:service>/", new, name="new_notice"),
    path(_ONE, notice, name="notice"),
    path(f"{_ONE}destination/", destination, name="notice_destination"),
    path(f"{_ONE}test/", deliveries.send_test, name="test_notice"),
    path(f"{_ONE}delete/", delete, name="delete_notice"),
    path(_RESEND, deliveries.send_again, name="resend_notice"),
]
