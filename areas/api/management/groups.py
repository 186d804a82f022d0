"""The management routes for groups of devices."""

from typing import Any

from django.db.models import Count, QuerySet
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.management.device_serializers import DeviceIdsSerializer, chosen_devices
from areas.api.pagination import PageQuerySerializer
from areas.api.schema import operation
from areas.api.validation import (
    StrictSerializer,
    model_field,
)
from areas.devices import groups
from areas.devices.models import Group


class GroupSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = model_field(Group, "name")
    device_count = serializers.IntegerField(read_only=True)


class GroupQuerySerializer(PageQuerySerializer):
    name = serializers.CharField(required=False, help_text="The whole name.")


class _Groups(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "devices", GroupSerializer, "group_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.groups.annotate(device_count=Count("devices"))


@operation("list_groups")
class GroupsView(_Groups, ListView):
    """List the set's groups, oldest first."""

    query_class = GroupQuerySerializer

    @operation("create_group", {201: GroupSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Add a group."""
        group = groups.add_group(self.area_set, self.given()["name"])
        return self.shown(group, 201, device_count=0)


@operation("get_group")
class GroupView(_Groups, DetailView):
    """Read one group."""

    @operation("update_group")
    def patch(self, request: Request, **ids: int) -> Response:
        """Rename a group."""
        group = self.get_object()
        if values := self.given():
            groups.rename_group(group, values["name"])
        return self.shown(self.get_object())

    @operation("delete_group")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete a group. Its devices stay, in no group."""
        groups.delete_group(self.get_object())
        return Response(status=204)


class MembersView(_Groups):
    @operation("move_devices", request=DeviceIdsSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Move devices into a group."""
        group, chosen = self.get_object(), self.given(DeviceIdsSerializer)["devices"]
        groups.move(self.area_set, chosen_devices(self.area_set, chosen), group)
        return self.shown(self.get_object())


urlpatterns = [
    path("sets/<int:set_id>/groups", GroupsView.as_view()),
    path("sets/<int:set_id>/groups/<int:group_id>", GroupView.as_view()),
    path("sets/<int:set_id>/groups/<int:group_id>/devices", MembersView.as_view()),
]
