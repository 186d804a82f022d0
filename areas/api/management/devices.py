"""The management routes for devices."""

from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.urls import path
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.management.device_serializers import (
    DeviceBatchSerializer,
    DeviceFileSerializer,
    DeviceNameSerializer,
    DeviceQuerySerializer,
    DeviceSerializer,
    InvitedDeviceSerializer,
    InvitedDevicesSerializer,
    RenewalSerializer,
    chosen_devices,
)
from areas.api.parsers import BoundedJSONParser
from areas.api.schema import operation
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.deletion.devices import delete_device
from areas.devices import bulk_links, device_search, enrolment, groups, relaying
from areas.devices.consent import awaiting_consent
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.imports import device_lists


def devices_of(area_set: AreaSet) -> QuerySet[Device]:
    """With all that DeviceSerializer shows."""
    waiting = awaiting_consent(area_set).filter(pk=OuterRef("pk"))
    devices = area_set.devices.select_related("group").prefetch_related("refusals")
    return devices.annotate(awaiting_consent=Exists(waiting))


class DevicesBase(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "devices", DeviceSerializer, "device_id"

    def get_queryset(self) -> QuerySet[Any]:
        return devices_of(self.area_set)

    def all_invited(self, invited: bulk_links.Invited, notes: list[str]) -> Response:
        stored = self.get_queryset().in_bulk([device.pk for device, _ in invited])
        rows = DeviceSerializer([stored[device.pk] for device, _ in invited], many=True).data
        results = [{**row, "link": link} for row, (_, link) in zip(rows, invited, strict=True)]
        return Response({"results": results, "notes": notes}, 201)


@operation("list_devices")
class DevicesView(DevicesBase, ListView):
    """List the set's devices, oldest first."""

    query_class = DeviceQuerySerializer

    def narrowed(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        if state := lookups.pop("state", None):
            rows = rows.filter(device_search.in_state(state))
        if state := lookups.pop("liveness", None):
            rows = rows.filter(Liveness.of(self.area_set).having(state))
        return device_search.search(rows, lookups.pop("search", "")).filter(**lookups)

    @operation("create_device", {201: InvitedDeviceSerializer}, DeviceNameSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Add a device, and get its enrolment link."""
        area_set, values = self.area_set, self.given(DeviceNameSerializer)
        name, group = values["name"], _group_in(area_set, values)
        device, link = enrolment.add_device(area_set, name, values.get("relay"), group)
        return self.shown(device, 201, link=link)


class BatchView(DevicesBase):
    parser_classes = [BoundedJSONParser, MultiPartParser]

    @operation(
        "create_devices",
        {201: InvitedDevicesSerializer},
        {"application/json": DeviceBatchSerializer, "multipart/form-data": DeviceFileSerializer},
    )
    def post(self, request: Request, **ids: int) -> Response:
        """Add up to 1,000 devices, and get their links. If any is refused, none is added."""
        area_set = self.area_set
        if request.content_type.startswith("multipart/"):
            values = self.given(DeviceFileSerializer)
            entries, notes = device_lists.read_file(values["file"], values.get("encoding"))
        else:
            values, notes = self.given(DeviceBatchSerializer), []
            entries = [
                bulk_links.Entry(f"Device {number}", each["name"], each.get("group") or "")
                for number, each in enumerate(values["devices"], 1)
            ]
        group, relay = values.get("group") or "", values.get("relay")
        return self.all_invited(bulk_links.add_devices(area_set, entries, group, relay), notes)


class LinksView(DevicesBase):
    @operation("create_device_links", {201: InvitedDevicesSerializer}, RenewalSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Get new links for up to 1,000 devices, and void their earlier ones."""
        area_set, chosen = self.area_set, self.given(RenewalSerializer).get("devices")
        found = bulk_links.expired(area_set) if chosen is None else chosen_devices(area_set, chosen)
        return self.all_invited(bulk_links.new_links(area_set, found), [])


@operation("get_device")
class DeviceView(DevicesBase, DetailView):
    """Read one device."""

    @operation("update_device", request=DeviceNameSerializer)
    def patch(self, request: Request, **ids: int) -> Response:
        """Rename a device, move it to a group, or offer it a relay."""
        area_set, device = self.area_set, self.get_object()
        values = self.given(DeviceNameSerializer)
        with transaction.atomic():
            if "name" in values:
                enrolment.rename(device, values["name"])
            relaying.offer(device, values.get("relay", device.relay))
            if "group" in values or "group_id" in values:
                group = groups.group_named(area_set, _group_in(area_set, values))
                groups.move(area_set, area_set.devices.filter(pk=device.pk), group)
        return self.shown(self.get_object())

    @operation("delete_device")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete a device with its history."""
        delete_device(self.get_object())
        return Response(status=204)


class LinkView(DevicesBase):
    @operation("create_device_link", {201: InvitedDeviceSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Get a new link, and void any earlier one. A token stays good until the link is used."""
        device = self.get_object()
        return self.shown(device, 201, link=enrolment.new_link(device))


class RevokeView(DevicesBase):
    @operation("revoke_device", request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Stop a device from reporting. Its history is kept."""
        enrolment.revoke(self.get_object())
        return self.shown(self.get_object())


def _group_in(area_set: AreaSet, values: dict[str, Any]) -> str | None:
    if "group" in values and "group_id" in values:
        raise Refusal("Give group or group_id, not both.")
    if (group_id := values.get("group_id")) is None:
        return values.get("group")
    if group := area_set.groups.filter(pk=group_id).first():
        return group.name
    raise Refusal(f"This set has no group {group_id}.")


urlpatterns = [
    path("sets/<int:set_id>/devices", DevicesView.as_view()),
    path("sets/<int:set_id>/devices/batch", BatchView.as_view()),
    path("sets/<int:set_id>/devices/links", LinksView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>", DeviceView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/link", LinkView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/revoke", RevokeView.as_view()),
]
