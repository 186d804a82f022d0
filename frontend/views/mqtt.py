"""A set's MQTT broker, which feeds Home Assistant."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.names import natural_key
from areas.mqtt import actions, device_states
from areas.mqtt.messages import state
from frontend.forms.mqtt import BrokerForm
from frontend.views.common import allows, errors_on, page_of, posted, set_page


@allows(read="view", change="manage_broker")
def overview(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    broker = actions.broker_of(area_set)
    form = BrokerForm(posted(request), area_set, broker)
    if form.is_valid():
        with errors_on(form):
            actions.save_broker(area_set, **form.changes() if broker else form.cleaned_data)
            messages.success(request, "The broker is saved.")
            return redirect("home_assistant", area_set.pk)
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


@allows(change="edit")
def send_test(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    try:
        actions.send_test(area_set)
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect("home_assistant", area_set.pk)


@allows(change="manage_broker")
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
