"""The management routes for a set's builds and status."""

from typing import Any

from django.db.models import F, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.pagination import CursorPagination, PageQuerySerializer, listed, time_filter
from areas.catalog.sets import find_set
from areas.devices.consent import awaiting_consent
from areas.filters import scheduling
from areas.filters.models import Build
from areas.filters.status import status_of


class BuildSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    state = serializers.CharField(
        help_text="queued, running, published, failed or cancelled. With a witness also unsigned, "
        "or proposed if it had no filter to make."
    )
    cause = serializers.CharField(help_text="edit, schedule or request.")
    progress = serializers.FloatField(help_text="From 0 to 1.")
    error = serializers.CharField(help_text="Why it failed.")
    version = serializers.IntegerField(allow_null=True, help_text="Of its filter, while kept.")
    requested_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)


class BuildQuerySerializer(PageQuerySerializer):
    since = time_filter("requested_at__gte", "Requested at or after.")
    until = time_filter("requested_at__lt", "Requested before.")


class StatusSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    state = serializers.CharField(
        help_text="building, failed, empty or ready. With a witness also waiting, refused or "
        "unsigned."
    )
    message = serializers.CharField()
    areas = serializers.IntegerField()
    cells = serializers.IntegerField(allow_null=True)
    tiles = serializers.IntegerField(allow_null=True, help_text="Null unless the set is tiled.")
    overlaps = serializers.CharField(help_text="priority or all.")
    cell_size = serializers.FloatField()
    suite = serializers.CharField()
    version = serializers.IntegerField(allow_null=True, help_text="Of the filter that is serving.")
    slots = serializers.IntegerField()
    bytes = serializers.IntegerField()
    next_build_at = serializers.DateTimeField(allow_null=True, help_text="Null while building.")
    devices_awaiting_consent = serializers.IntegerField()


@extend_schema(tags=["builds"])
class BuildsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_builds",
        parameters=[BuildQuerySerializer],
        responses=BuildSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List the set's builds, oldest first."""
        return listed(request, _builds(set_id), BuildSerializer, BuildQuerySerializer)

    @extend_schema(operation_id="create_build", request=None, responses={202: BuildSerializer})
    def post(self, request: Request, set_id: int) -> Response:
        """Ask for a new filter. If a build is queued already, answers with that one."""
        build = scheduling.request_build(find_set(set_id).pk, Build.Cause.REQUEST)
        return Response(BuildSerializer(build).data, 202)


@extend_schema(tags=["builds"])
class BuildView(ManagementView):
    @extend_schema(operation_id="get_build", responses=BuildSerializer)
    def get(self, request: Request, set_id: int, build_id: int) -> Response:
        """Read one build."""
        return Response(BuildSerializer(get_object_or_404(_builds(set_id), pk=build_id)).data)


@extend_schema(tags=["builds"])
class StatusView(ManagementView):
    @extend_schema(operation_id="get_status", responses=StatusSerializer)
    def get(self, request: Request, set_id: int) -> Response:
        """Whether the set's filter is up to date, and its size."""
        area_set = find_set(set_id)
        status = {
            **status_of(area_set),
            "next_build_at": scheduling.next_scheduled(area_set),
            "devices_awaiting_consent": awaiting_consent(area_set).count(),
        }
        return Response(StatusSerializer(status).data)


def _builds(set_id: int) -> QuerySet[Build]:
    return find_set(set_id).builds.annotate(version=F("filter__version"))


urlpatterns = [
    path("sets/<int:set_id>/builds", BuildsView.as_view()),
    path("sets/<int:set_id>/builds/<int:build_id>", BuildView.as_view()),
    path("sets/<int:set_id>/status", StatusView.as_view()),
]
