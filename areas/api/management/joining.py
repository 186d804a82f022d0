"""The management routes for join links, and for the requests that await approval."""

from typing import Any

from django.db.models import Count, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ListView, ManagementView
from areas.api.management.device_serializers import DeviceSerializer, group_field
from areas.api.management.devices import devices_of
from areas.api.pagination import PageQuerySerializer, id_filter
from areas.api.schema import operation
from areas.api.validation import (
    StrictSerializer,
    model_field,
)
from areas.joining import admission, links
from areas.joining.models import JoinLink


class JoinLinkSettingsSerializer(StrictSerializer):
    name = model_field(JoinLink, "name", help_text="For you; owners do not see it.")
    group = group_field()
    expires_at = serializers.DateTimeField(required=False, help_text="By default, in 30 days.")
    cap = model_field(JoinLink, "cap", required=False, help_text="By default, 100 devices.")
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


class _Links(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "joining", JoinLinkSerializer, "link_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.join_links.select_related("group").annotate(waiting=Count("requests"))


@operation("list_join_links")
class LinksView(_Links, ListView):
    """List the set's join links, oldest first."""

    @operation("create_join_link", {201: ShownJoinLinkSerializer}, JoinLinkSettingsSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Make a link that enrols many devices."""
        link, address = links.add_link(self.area_set, **self.given(JoinLinkSettingsSerializer))
        return self.shown(link, 201, link=address)


class LinkView(_Links):
    @operation("get_join_link", ShownJoinLinkSerializer)
    def get(self, request: Request, **ids: int) -> Response:
        """Read one join link, with its address."""
        link = self.get_object()
        return self.shown(link, link=links.address_of(link) if self.may("see_secrets") else None)

    @operation("update_join_link", request=JoinLinkSettingsSerializer)
    def patch(self, request: Request, **ids: int) -> Response:
        """Change a join link. Its address stays."""
        links.change_link(link := self.get_object(), **self.given(JoinLinkSettingsSerializer))
        return self.shown(link)


class RevokeView(_Links):
    @operation("revoke_join_link", request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Close a join link for good. Its devices, and those who wait, stay."""
        links.revoke_link(link := self.get_object())
        return self.shown(link)


class _Requests(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "joining", WaitingOwnerSerializer, "request_id"

    def get_queryset(self) -> QuerySet[Any]:
        return admission.waiting(self.area_set)


@operation("list_join_requests")
class RequestsView(_Requests, ListView):
    """List those who await approval, oldest first."""

    query_class = WaitingQuerySerializer


class ApproveView(_Requests):
    @operation("approve_join_request", {201: DeviceSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Make a request a device. It starts to report by itself."""
        if not (devices := admission.approve(self.area_set, [self.get_object().pk])):
            raise Http404
        device = get_object_or_404(devices_of(self.area_set), pk=devices[0].pk)
        return Response(DeviceSerializer(device).data, 201)


class RequestView(_Requests):
    @operation("turn_away_join_request")
    def delete(self, request: Request, **ids: int) -> Response:
        """Turn a request away, which frees its place."""
        if not admission.turn_away(self.area_set, [self.get_object().pk]):
            raise Http404
        return Response(status=204)


urlpatterns = [
    path("sets/<int:set_id>/join-links", LinksView.as_view()),
    path("sets/<int:set_id>/join-links/<int:link_id>", LinkView.as_view()),
    path("sets/<int:set_id>/join-links/<int:link_id>/revoke", RevokeView.as_view()),
    path("sets/<int:set_id>/join-requests", RequestsView.as_view()),
    path("sets/<int:set_id>/join-requests/<int:request_id>", RequestView.as_view()),
    path("sets/<int:set_id>/join-requests/<int:request_id>/approve", ApproveView.as_view()),
]
