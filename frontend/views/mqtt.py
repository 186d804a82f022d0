"""A set's MQTT broker, which feeds Home Assistant."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.http import require_POST

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.names import natural_key
from areas.mqtt import actions, device_states
from areas.mqtt.messages import state
from areas.mqtt.models import Broker
from frontend.forms.mqtt import BrokerForm
from frontend.views.common import admins_only, editors_only, errors_on, in_set, page_of, set_page


@in_set
def overview(request: HttpRequest, area_set: AreaSet) -> HttpResponseBase:
    if request.method not in ("GET", "HEAD"):
        return _save(request, area_set)
    broker = actions.broker_of(area_set)
    return _page(request, area_set, broker, BrokerForm(None, area_set, broker))


@admins_only
def _save(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    broker = actions.broker_of(area_set)
    form = BrokerForm(request.POST, area_set, broker)
    if form.is_valid():
        with errors_on(form):
            actions.save_broker(area_set, **form.cleaned_data)
            messages.success(request, "The broker is saved.")
            return redirect("home_assistant", area_set.pk)
    return _page(request, area_set, broker, form)


def _page(
    request: HttpRequest, area_set: AreaSet, broker: Broker | None, form: BrokerForm
) -> HttpResponse:
    devices = device_states.of_devices(broker, area_set) if broker else {}
    rows = [(pk, facts, state(facts)) for pk, facts in devices.items()]
    rows.sort(key=lambda row: natural_key(row[1].name))
    return set_page(
        request,
        area_set,
        "home_assistant.html",
        broker=broker,
        form=form,
        page=page_of(request, rows),
        allows_private=bool(settings.WEBHOOK_ALLOW_PRIVATE),
    )


@require_POST
@editors_only
@in_set
def send_test(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    try:
        actions.send_test(area_set)
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect("home_assistant", area_set.pk)


@require_POST
@admins_only
@in_set
def remove(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    try:
        actions.remove_broker(area_set)
        messages.success(request, "The broker is removed, and its topics are being cleared.")
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect("home_assistant", area_set.pk)


urlpatterns = [
    path("home-assistant/", overview, name="home_assistant"),
    path("home-assistant/test/", send_test, name="test_broker"),
    path("home-assistant/remove/", remove, name="remove_broker"),
]
