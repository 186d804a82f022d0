"""The management routes for devices."""

from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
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
from areas.api.pagination import CursorPagination, listed
from areas.api.parsers import BoundedJSONParser
from areas.api.validation import validated
from areas.catalog.models import AreaSet
from areas.catalog.sets import find_set
from areas.common.errors import Refusal
from areas.devices import bulk_links, device_search, enrolment, groups, relaying
from areas.devices.consent import awaiting_consent
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.imports import device_lists
from areas.presence import erasing


def find_device(set_id: int, device_id: int) -> Device:
    return get_object_or_404(_devices(find_set(set_id)), pk=device_id)


@extend_schema(tags=["devices"])
class DevicesView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_devices",
        parameters=[DeviceQuerySerializer],
        responses=DeviceSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List the set's devices, oldest first."""
        area_set = find_set(set_id)
        narrow = partial(_narrowed, Liveness.of(area_set))
        return listed(request, _devices(area_set), DeviceSerializer, DeviceQuerySerializer, narrow)

    @extend_schema(
        operation_id="create_device",
        request=DeviceNameSerializer,
        responses={201: InvitedDeviceSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Add a device, and get its enrolment link."""
        area_set, values = find_set(set_id), validated(DeviceNameSerializer, request.data)
        name, group = values["name"], _group_in(area_set, values)
        return _invited(*enrolment.add_device(area_set, name, values.get("relay"), group))


@extend_schema(tags=["devices"])
class BatchView(ManagementView):
    parser_classes = [BoundedJSONParser, MultiPartParser]

    @extend_schema(
        operation_id="create_devices",
        request={
            "application/json": DeviceBatchSerializer,
            "multipart/form-data": DeviceFileSerializer,
        },
        responses={201: InvitedDevicesSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Add up to 1,000 devices, and get their links. If any is refused, none is added."""
        area_set = find_set(set_id)
        if request.content_type.startswith("multipart/"):
            values = validated(DeviceFileSerializer, request.data)
            entries, notes = device_lists.read_file(values["file"])
        else:
            values, notes = validated(DeviceBatchSerializer, request.data), []
            entries = [
                bulk_links.Entry(f"Device {number}", each["name"], each.get("group") or "")
                for number, each in enumerate(values["devices"], 1)
            ]
        group, relay = values.get("group") or "", values.get("relay")
        return _all_invited(
            area_set, bulk_links.add_devices(area_set, entries, group, relay), notes
        )


@extend_schema(tags=["devices"])
class LinksView(ManagementView):
    @extend_schema(
        operation_id="create_device_links",
        request=RenewalSerializer,
        responses={201: InvitedDevicesSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Get new links for up to 1,000 devices, and void their earlier ones."""
        area_set, ids = find_set(set_id), validated(RenewalSerializer, request.data).get("devices")
        devices = bulk_links.expired(area_set) if ids is None else chosen_devices(area_set, ids)
        return _all_invited(area_set, bulk_links.new_links(area_set, devices), [])


@extend_schema(tags=["devices"])
class DeviceView(ManagementView):
    @extend_schema(operation_id="get_device", responses=DeviceSerializer)
    def get(self, request: Request, set_id: int, device_id: int) -> Response:
        """Read one device."""
        return Response(DeviceSerializer(find_device(set_id, device_id)).data)

    @extend_schema(
        operation_id="update_device",
        request=DeviceNameSerializer,
        responses=DeviceSerializer,
    )
    def patch(self, request: Request, set_id: int, device_id: int) -> Response:
        """Rename a device, move it to a group, or offer it a relay."""
        device = find_device(set_id, device_id)
        values = validated(DeviceNameSerializer, request.data, partial=True)
        with transaction.atomic():
            if "name" in values:
                enrolment.rename(device, values["name"])
            relaying.offer(device, values.get("relay", device.relay))
            if "group" in values or "group_id" in values:
                group = groups.group_named(device.area_set, _group_in(device.area_set, values))
                groups.move(device.area_set, Device.objects.filter(pk=device.pk), group)
        return Response(DeviceSerializer(find_device(set_id, device_id)).data)

    @extend_schema(operation_id="delete_device", responses={204: None})
    def delete(self, request: Request, set_id: int, device_id: int) -> Response:
        """Delete a device with its history."""
        erasing.delete_device(find_device(set_id, device_id))
        return Response(status=204)


@extend_schema(tags=["devices"])
class LinkView(ManagementView):
    @extend_schema(
        operation_id="create_device_link", request=None, responses={201: InvitedDeviceSerializer}
    )
    def post(self, request: Request, set_id: int, device_id: int) -> Response:
        """Get a new link, and void any earlier one. A token stays good until the link is used."""
        device = find_device(set_id, device_id)
        return _invited(device, enrolment.new_link(device))


@extend_schema(tags=["devices"])
class RevokeView(ManagementView):
    @extend_schema(operation_id="revoke_device", request=None, responses=DeviceSerializer)
    def post(self, request: Request, set_id: int, device_id: int) -> Response:
        """Stop a device from reporting. Its history is kept."""
        enrolment.revoke(find_device(set_id, device_id))
        return Response(DeviceSerializer(find_device(set_id, device_id)).data)


def _devices(area_set: AreaSet) -> QuerySet[Device]:
    waiting = awaiting_consent(area_set).filter(pk=OuterRef("pk"))
    devices = area_set.devices.select_related("group").prefetch_related("refusals")
    return devices.annotate(awaiting_consent=Exists(waiting))


def _narrowed(judge: Liveness, devices: QuerySet[Device], **lookups: Any) -> QuerySet[Device]:
    if state := lookups.pop("state", None):
        devices = devices.filter(device_search.in_state(state))
    if state := lookups.pop("liveness", None):
        devices = devices.filter(judge.having(state))
    return device_search.search(devices, lookups.pop("search", "")).filter(**lookups)


def _group_in(area_set: AreaSet, values: dict[str, Any]) -> str | None:
    if "group" in values and "group_id" in values:
        raise Refusal("Give group or group_id, not both.")
    if (group_id := values.get("group_id")) is None:
        return values.get("group")
    if group := area_set.groups.filter(pk=group_id).first():
        return group.name
    raise Refusal(f"This set has no group {group_id}.")


def _all_invited(area_set: AreaSet, invited: bulk_links.Invited, notes: list[str]) -> Response:
    stored = _devices(area_set).in_bulk([device.pk for device, _ in invited])
    rows = DeviceSerializer([stored[device.pk] for device, _ in invited], many=True).data
    results = [{**row, "link": link} for row, (_, link) in zip(rows, invited, strict=True)]
    return Response({"results": results, "notes": notes}, 201)


def _invited(device: Device, link: str) -> Response:
    return Response({**DeviceSerializer(device).data, "link": link}, 201)


urlpatterns = [
    path("sets/<int:set_id>/devices", DevicesView.as_view()),
    path("sets/<int:set_id>/devices/batch", BatchView.as_view()),
    path("sets/<int:set_id>/devices/links", LinksView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>", DeviceView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/link", LinkView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/revoke", RevokeView.as_view()),
]
