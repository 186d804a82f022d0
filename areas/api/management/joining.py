"""The management routes for join links, and for the requests that await approval."""

from typing import Any

from django.db.models import Count, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.management.device_serializers import DeviceSerializer, group_field
from areas.api.management.devices import find_device
from areas.api.pagination import CursorPagination, PageQuerySerializer, id_filter, listed
from areas.api.validation import StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.joining import admission, links
from areas.joining.models import LARGEST_CAP, JoinLink


class JoinLinkSettingsSerializer(StrictSerializer):
    name = serializers.CharField(max_length=100, help_text="For you; owners do not see it.")
    group = group_field()
    expires_at = serializers.DateTimeField(required=False, help_text="By default, in 30 days.")
    cap = serializers.IntegerField(
        required=False, min_value=1, max_value=LARGEST_CAP, help_text="By default, 100 devices."
    )
    needs_approval = serializers.BooleanField(required=False)


class JoinLinkSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    state = serializers.CharField(help_text="open, full, expired or revoked.")
    group = serializers.CharField(source="group.name", allow_null=True)
    group_id = serializers.IntegerField(allow_null=True)
    expires_at = serializers.DateTimeField()
    cap = serializers.IntegerField()
    needs_approval = serializers.BooleanField()
    used = serializers.IntegerField(help_text="By those who joined, and those who wait.")
    waiting = serializers.IntegerField(default=0)
    created_at = serializers.DateTimeField()
    revoked_at = serializers.DateTimeField(allow_null=True)


class ShownJoinLinkSerializer(JoinLinkSerializer):
    link = serializers.URLField(allow_null=True, help_text="Null if revoked, or you may only read.")


class WaitingOwnerSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="As its owner typed it. Nothing proves it.")
    join_link = serializers.IntegerField(source="link_id")
    created_at = serializers.DateTimeField()


class WaitingQuerySerializer(PageQuerySerializer):
    join_link = id_filter("link")


@extend_schema(tags=["joining"])
class LinksView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(operation_id="list_join_links", responses=JoinLinkSerializer(many=True))
    def get(self, request: Request, set_id: int) -> Response:
        """List the set's join links, oldest first."""
        return listed(request, _links(set_id), JoinLinkSerializer)

    @extend_schema(
        operation_id="create_join_link",
        request=JoinLinkSettingsSerializer,
        responses={201: ShownJoinLinkSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Make a link that enrols many devices."""
        area_set, values = find_set(set_id), validated(JoinLinkSettingsSerializer, request.data)
        link, address = links.add_link(area_set, **values)
        return Response({**JoinLinkSerializer(link).data, "link": address}, 201)


@extend_schema(tags=["joining"])
class LinkView(ManagementView):
    @extend_schema(operation_id="get_join_link", responses=ShownJoinLinkSerializer)
    def get(self, request: Request, set_id: int, link_id: int) -> Response:
        """Read one join link, with its address."""
        link = _find(set_id, link_id)
        address = links.address_of(link) if getattr(request.user, "can_edit", False) else None
        return Response({**JoinLinkSerializer(link).data, "link": address})

    @extend_schema(
        operation_id="update_join_link",
        request=JoinLinkSettingsSerializer,
        responses=JoinLinkSerializer,
    )
    def patch(self, request: Request, set_id: int, link_id: int) -> Response:
        """Change a join link. Its address stays."""
        link = _find(set_id, link_id)
        links.change_link(link, **validated(JoinLinkSettingsSerializer, request.data, partial=True))
        return Response(JoinLinkSerializer(link).data)


@extend_schema(tags=["joining"])
class RevokeView(ManagementView):
    @extend_schema(operation_id="revoke_join_link", request=None, responses=JoinLinkSerializer)
    def post(self, request: Request, set_id: int, link_id: int) -> Response:
        """Close a join link for good. Its devices, and those who wait, stay."""
        links.revoke_link(link := _find(set_id, link_id))
        return Response(JoinLinkSerializer(link).data)


@extend_schema(tags=["joining"])
class RequestsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_join_requests",
        parameters=[WaitingQuerySerializer],
        responses=WaitingOwnerSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List those who await approval, oldest first."""
        waiting = admission.waiting(find_set(set_id))
        return listed(request, waiting, WaitingOwnerSerializer, WaitingQuerySerializer)


@extend_schema(tags=["joining"])
class ApproveView(ManagementView):
    @extend_schema(
        operation_id="approve_join_request", request=None, responses={201: DeviceSerializer}
    )
    def post(self, request: Request, set_id: int, request_id: int) -> Response:
        """Make a request a device. It starts to report by itself."""
        area_set = find_set(set_id)
        found = get_object_or_404(admission.waiting(area_set), pk=request_id)
        if not (devices := admission.approve(area_set, [found.pk])):
            raise Http404
        return Response(DeviceSerializer(find_device(set_id, devices[0].pk)).data, 201)


@extend_schema(tags=["joining"])
class RequestView(ManagementView):
    @extend_schema(operation_id="turn_away_join_request", responses={204: None})
    def delete(self, request: Request, set_id: int, request_id: int) -> Response:
        """Turn a request away, which frees its place."""
        area_set = find_set(set_id)
        found = get_object_or_404(admission.waiting(area_set), pk=request_id)
        if not admission.turn_away(area_set, [found.pk]):
            raise Http404
        return Response(status=204)


def _links(set_id: int) -> QuerySet[JoinLink]:
    return find_set(set_id).join_links.select_related("group").annotate(waiting=Count("requests"))


def _find(set_id: int, link_id: int) -> JoinLink:
    return get_object_or_404(_links(set_id), pk=link_id)


urlpatterns = [
    path("sets/<int:set_id>/join-links", LinksView.as_view()),
    path("sets/<int:set_id>/join-links/<int:link_id>", LinkView.as_view()),
    path("sets/<int:set_id>/join-links/<int:link_id>/revoke", RevokeView.as_view()),
    path("sets/<int:set_id>/join-requests", RequestsView.as_view()),
    path("sets/<int:set_id>/join-requests/<int:request_id>", RequestView.as_view()),
    path("sets/<int:set_id>/join-requests/<int:request_id>/approve", ApproveView.as_view()),
]
