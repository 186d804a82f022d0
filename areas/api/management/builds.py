"""The management routes for a set's builds and status."""

from typing import Any

from django.db.models import F, QuerySet
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.pagination import PageQuerySerializer, time_filter
from areas.api.schema import operation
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


class _Builds(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "builds", BuildSerializer, "build_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.builds.annotate(version=F("filter__version"))


@operation("list_builds")
class BuildsView(_Builds, ListView):
    """List the set's builds, oldest first."""

    query_class = BuildQuerySerializer

    @operation("create_build", {202: BuildSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Ask for a new filter. If a build is queued already, answers with that one."""
        return self.shown(scheduling.request_build(self.area_set.pk, Build.Cause.REQUEST), 202)


@operation("get_build")
class BuildView(_Builds, DetailView):
    """Read one build."""


@operation("get_status")
class StatusView(DetailView):
    """Whether the set's filter is up to date, and its size."""

    tag, serializer_class = "builds", StatusSerializer

    def get_object(self) -> dict[str, Any]:
        return {
            **status_of(self.area_set),
            "next_build_at": scheduling.next_scheduled(self.area_set),
            "devices_awaiting_consent": awaiting_consent(self.area_set).count(),
        }


urlpatterns = [
    path("sets/<int:set_id>/builds", BuildsView.as_view()),
    path("sets/<int:set_id>/builds/<int:build_id>", BuildView.as_view()),
    path("sets/<int:set_id>/status", StatusView.as_view()),
]
