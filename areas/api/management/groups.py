"""The management routes for groups of devices."""

from typing import Any

from django.db.models import Count, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.management.device_serializers import DeviceIdsSerializer, chosen_devices
from areas.api.pagination import CursorPagination, PageQuerySerializer, listed
from areas.api.validation import StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.devices import groups
from areas.devices.models import Group


class GroupSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=100)
    device_count = serializers.IntegerField(read_only=True)


class GroupQuerySerializer(PageQuerySerializer):
    name = serializers.CharField(required=False, help_text="The whole name.")


@extend_schema(tags=["devices"])
class GroupsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_groups",
        parameters=[GroupQuerySerializer],
        responses=GroupSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List the set's groups, oldest first."""
        return listed(request, _groups(set_id), GroupSerializer, GroupQuerySerializer)

    @extend_schema(
        operation_id="create_group", request=GroupSerializer, responses={201: GroupSerializer}
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Add a group."""
        group = groups.add_group(find_set(set_id), validated(GroupSerializer, request.data)["name"])
        return Response(_shown(set_id, group.pk), 201)


@extend_schema(tags=["devices"])
class GroupView(ManagementView):
    @extend_schema(operation_id="get_group", responses=GroupSerializer)
    def get(self, request: Request, set_id: int, group_id: int) -> Response:
        """Read one group."""
        return Response(_shown(set_id, group_id))

    @extend_schema(operation_id="update_group", request=GroupSerializer, responses=GroupSerializer)
    def patch(self, request: Request, set_id: int, group_id: int) -> Response:
        """Rename a group."""
        group = _find(set_id, group_id)
        if values := validated(GroupSerializer, request.data, partial=True):
            groups.rename_group(group, values["name"])
        return Response(_shown(set_id, group_id))

    @extend_schema(operation_id="delete_group", responses={204: None})
    def delete(self, request: Request, set_id: int, group_id: int) -> Response:
        """Delete a group. Its devices stay, in no group."""
        groups.delete_group(_find(set_id, group_id))
        return Response(status=204)


@extend_schema(tags=["devices"])
class MembersView(ManagementView):
    @extend_schema(
        operation_id="move_devices", request=DeviceIdsSerializer, responses=GroupSerializer
    )
    def post(self, request: Request, set_id: int, group_id: int) -> Response:
        """Move devices into a group."""
        group = _find(set_id, group_id)
        ids = validated(DeviceIdsSerializer, request.data)["devices"]
        groups.move(group.area_set, chosen_devices(group.area_set, ids), group)
        return Response(_shown(set_id, group_id))


def _groups(set_id: int) -> QuerySet[Group]:
    return find_set(set_id).groups.annotate(device_count=Count("devices"))


def _find(set_id: int, group_id: int) -> Group:
    return get_object_or_404(_groups(set_id), pk=group_id)


def _shown(set_id: int, group_id: int) -> Any:
    return GroupSerializer(_find(set_id, group_id)).data


urlpatterns = [
    path("sets/<int:set_id>/groups", GroupsView.as_view()),
    path("sets/<int:set_id>/groups/<int:group_id>", GroupView.as_view()),
    path("sets/<int:set_id>/groups/<int:group_id>/devices", MembersView.as_view()),
]
