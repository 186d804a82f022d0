"""The management routes for history: hits, events, alerts, visits, and one device's data."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.management.devices import find_device
from areas.api.pagination import (
    CursorPagination,
    PageQuerySerializer,
    id_filter,
    listed,
    time_filter,
)
from areas.catalog.sets import find_set
from areas.common.downloads import download
from areas.presence import erasing, exporting
from areas.presence.models import Event
from areas.presence.serializers import (
    AlertSerializer,
    EventSerializer,
    HitSerializer,
    VisitSerializer,
)


class _HistoryQuerySerializer(PageQuerySerializer):
    area = id_filter("area_id")
    device = id_filter("device_id")


class HitQuerySerializer(_HistoryQuerySerializer):
    since = time_filter("observed_at__gte", "Observed at or after.")
    until = time_filter("observed_at__lt", "Observed before.")


class EventQuerySerializer(_HistoryQuerySerializer):
    since = time_filter("time__gte", "At or after.")
    until = time_filter("time__lt", "Before.")
    type = serializers.ChoiceField(Event.OF_VISITS, required=False)


class AlertQuerySerializer(EventQuerySerializer):
    type = serializers.ChoiceField(Event.ALERTS, required=False)
    expectation = id_filter("expectation_id")


class VisitQuerySerializer(_HistoryQuerySerializer):
    since = time_filter("entered_at__gte", "Entered at or after.")
    until = time_filter("entered_at__lt", "Entered before.")
    inside = serializers.BooleanField(
        source="exited_at__isnull", required=False, help_text="Whether the visit is going on."
    )


@extend_schema(tags=["history"])
class HitsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_hits",
        parameters=[HitQuerySerializer],
        responses=HitSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List hits in the order in which they were read: one for each area that a report names."""
        hits = _named(exporting.hits_of(find_set(set_id)))
        return listed(request, hits, HitSerializer, HitQuerySerializer)


@extend_schema(tags=["history"])
class EventsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_events",
        parameters=[EventQuerySerializer],
        responses=EventSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List enter, dwell and exit events, in the order in which they became known."""
        events = _named(find_set(set_id).events.filter(type__in=Event.OF_VISITS))
        return listed(request, events, EventSerializer, EventQuerySerializer)


@extend_schema(tags=["history"])
class AlertsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_alerts",
        parameters=[AlertQuerySerializer],
        responses=AlertSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List missed, silent and back events, in the order in which they became known."""
        alerts = _named(find_set(set_id).events.filter(entered_at=None))
        return listed(
            request, alerts.select_related("expectation"), AlertSerializer, AlertQuerySerializer
        )


@extend_schema(tags=["history"])
class VisitsView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_visits",
        parameters=[VisitQuerySerializer],
        responses=VisitSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List visits, in the order in which they became known."""
        visits = _named(find_set(set_id).visits.all())
        return listed(request, visits, VisitSerializer, VisitQuerySerializer)


@extend_schema(tags=["devices"])
class DeviceHistoryView(ManagementView):
    @extend_schema(operation_id="export_device", responses={(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, set_id: int, device_id: int) -> HttpResponseBase:
        """Everything that is kept of one device, as CSV."""
        device = find_device(set_id, device_id)
        return download(exporting.device_csv(device), f"{device.name}.csv")

    @extend_schema(operation_id="erase_device", responses={204: None})
    def delete(self, request: Request, set_id: int, device_id: int) -> Response:
        """Erase a device's history. It can go on reporting."""
        erasing.erase_history(find_device(set_id, device_id))
        return Response(status=204)


def _named(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.select_related("device", "area").defer("area__geometry")


urlpatterns = [
    path("sets/<int:set_id>/hits", HitsView.as_view()),
    path("sets/<int:set_id>/events", EventsView.as_view()),
    path("sets/<int:set_id>/alerts", AlertsView.as_view()),
    path("sets/<int:set_id>/visits", VisitsView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/history", DeviceHistoryView.as_view()),
]
