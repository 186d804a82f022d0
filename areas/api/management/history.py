"""The management routes for history: hits, events, alerts, visits, and one device's data."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ListView
from areas.api.management.devices import DevicesBase
from areas.api.pagination import PageQuerySerializer, id_filter, time_filter
from areas.api.schema import operation
from areas.common.downloads import download
from areas.deletion.devices import erase_history
from areas.presence import exporting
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


class _History(ListView):
    tag = "history"

    def narrowed(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        return rows.filter(**lookups).select_related("device", "area").defer("area__geometry")


@operation("list_hits")
class HitsView(_History):
    """List hits in the order in which they were read: one for each area that a report names."""

    serializer_class, query_class = HitSerializer, HitQuerySerializer

    def get_queryset(self) -> QuerySet[Any]:
        return exporting.hits_of(self.area_set)


@operation("list_events")
class EventsView(_History):
    """List enter, dwell and exit events, in the order in which they became known."""

    serializer_class, query_class = EventSerializer, EventQuerySerializer

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.events.filter(type__in=Event.OF_VISITS)


@operation("list_alerts")
class AlertsView(_History):
    """List missed, silent and back events, in the order in which they became known."""

    serializer_class, query_class = AlertSerializer, AlertQuerySerializer

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.events.filter(entered_at=None).select_related("expectation")


@operation("list_visits")
class VisitsView(_History):
    """List visits, in the order in which they became known."""

    serializer_class, query_class = VisitSerializer, VisitQuerySerializer

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.visits.all()


class DeviceHistoryView(DevicesBase):
    @operation("export_device", {(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, **ids: int) -> HttpResponseBase:
        """Everything that is kept of one device, as CSV."""
        device = self.get_object()
        return download(exporting.device_csv(device), f"{device.name}.csv")

    @operation("erase_device")
    def delete(self, request: Request, **ids: int) -> Response:
        """Erase a device's history. It can go on reporting."""
        erase_history(self.get_object())
        return Response(status=204)


urlpatterns = [
    path("sets/<int:set_id>/hits", HitsView.as_view()),
    path("sets/<int:set_id>/events", EventsView.as_view()),
    path("sets/<int:set_id>/alerts", AlertsView.as_view()),
    path("sets/<int:set_id>/visits", VisitsView.as_view()),
    path("sets/<int:set_id>/devices/<int:device_id>/history", DeviceHistoryView.as_view()),
]
