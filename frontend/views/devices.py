"""One device's page."""

from copy import copy
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from areas.catalog.models import AreaSet
from areas.common.downloads import download
from areas.deletion.devices import delete_device, erase_history
from areas.devices import enrolment, groups, relaying
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.filters.in_force import InForce
from areas.presence.exporting import device_csv
from frontend.forms.devices import DeviceForm
from frontend.views.common import allows, errors_on, posted, set_page

_LARGE_LAG = 600


@allows(read="view", change="edit")
def detail(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(InForce(area_set).marked(area_set.devices.all()), pk=device_id)
    initial = {"name": device.name, "relay": device.relay_id, "group": device.group or ""}
    form = DeviceForm(posted(request), request.user, area_set, initial=initial)
    if form.is_valid():
        with errors_on(form), transaction.atomic():
            if "name" in form.changed_data:
                enrolment.rename(copy(device), form.cleaned_data["name"])
            if "relay" in form.changed_data:
                relaying.offer(device, form.cleaned_data["relay"])
            if "group" in form.changed_data and "group" in request.POST:
                group = groups.group_named(area_set, form.cleaned_data["group"])
                groups.move(area_set, area_set.devices.filter(pk=device.pk), group)
            messages.success(request, "The device is saved.")
            return redirect("device", area_set.pk, device.pk)
    in_force = InForce(area_set, device)
    context = {"form": form, "device": device, "in_force": in_force, **_timekeeping(device)}
    context |= {"liveness": Liveness.of(area_set).state(device), "groups": area_set.groups.all()}
    return set_page(request, area_set, "device.html", **context)


def _timekeeping(device: Device) -> dict[str, Any]:
    newest = device.outcomes.order_by("-observed_at").first()
    lag = (newest.received_at - newest.observed_at).total_seconds() if newest else 0
    return {
        "clock": abs(device.clock_offset or 0),
        "lag": lag if lag > _LARGE_LAG else 0,
        "grace": settings.GRACE_PERIOD.total_seconds(),
    }


@allows(change="edit")
def revoke(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(area_set.devices, pk=device_id)
    enrolment.revoke(device)
    messages.success(request, f"{device.name} can no longer report. Its history is kept.")
    return redirect("device", area_set.pk, device.pk)


@allows(change="edit")
def delete(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(area_set.devices, pk=device_id)
    delete_device(device)
    messages.success(request, f"{device.name} is deleted, with its history.")
    return redirect("devices", area_set.pk)


@allows(change="edit")
def erase(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(area_set.devices, pk=device_id)
    erase_history(device)
    messages.success(request, f"The history of {device.name} is erased.")
    return redirect("device", area_set.pk, device.pk)


@allows(read="view")
def export(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponseBase:
    device = get_object_or_404(area_set.devices, pk=device_id)
    return download(device_csv(device), f"{device.name}.csv")


urlpatterns = [
    path("devices/<int:device_id>", detail, name="device"),
    path("devices/<int:device_id>/revoke", revoke, name="revoke-device"),
    path("devices/<int:device_id>/erase", erase, name="erase-device"),
    path("devices/<int:device_id>/export", export, name="export-device"),
    path("devices/<int:device_id>/delete", delete, name="delete-device"),
]
