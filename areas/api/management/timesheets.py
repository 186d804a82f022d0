"""The management routes for the timesheet: as JSON, CSV and XLSX."""

from collections import Counter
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
from areas.api.pagination import CursorPagination, PageQuerySerializer
from areas.api.validation import IdField, StrictSerializer, validated
from areas.catalog.models import Area, AreaSet
from areas.catalog.sets import find_set
from areas.common.errors import Refusal
from areas.presence.periods import Period
from areas.presence.serializers import NamedSerializer
from areas.timesheets.files import XLSX_TYPE, as_download
from areas.timesheets.sheet import ENDINGS, Selection, Timesheet

_LISTS = ("area", "device", "group")


def _ids(help_text: str) -> serializers.ListField:
    one = IdField(min_value=1, max_value=2**63 - 1)
    return serializers.ListField(child=one, required=False, max_length=1000, help_text=help_text)


class TimesheetQuerySerializer(StrictSerializer):
    first = serializers.DateField(required=False, help_text="By default, 29 days before the last.")
    last = serializers.DateField(required=False, help_text="It is included. By default, today.")
    area = _ids("Only these areas.")
    device = _ids("Only these devices, and those in the groups.")
    group = _ids("Only the devices in these groups, and those that are named.")


class TimesheetPageQuerySerializer(TimesheetQuerySerializer, PageQuerySerializer):
    pass


class TimesheetRowSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    area = NamedSerializer()
    arrived = serializers.DateTimeField()
    left = serializers.DateTimeField(help_text="If silent or open, when it was last seen.")
    hours = serializers.FloatField()
    ended = serializers.ChoiceField(ENDINGS)


class DeviceTimesheetSerializer(serializers.Serializer[Any]):
    device = NamedSerializer()
    hours = serializers.FloatField(help_text="Time in several areas at once counts once.")
    days = serializers.DictField(
        child=serializers.FloatField(), help_text="Those hours, for each day with a visit."
    )
    rows = TimesheetRowSerializer(many=True)


@extend_schema(tags=["history"])
class TimesheetView(ManagementView):
    pagination_class = CursorPagination

    @extend_schema(
        operation_id="list_timesheet",
        parameters=[TimesheetPageQuerySerializer],
        responses=DeviceTimesheetSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List each device's hours, with a row for each visit and day, in the set's time zone."""
        area_set, pages = find_set(set_id), CursorPagination()
        period, selection = _asked(request, area_set, TimesheetPageQuerySerializer)
        page = pages.paginate_queryset(selection.devices(area_set), request) or []
        if not (ids := [device.pk for device in page]):
            return pages.get_paginated_response([])
        sheet = Timesheet(area_set, period, Selection(selection.area_ids, ids))
        items = [_as_json(sheet, position) for position in range(len(sheet.devices))]
        return pages.get_paginated_response(sorted(items, key=lambda item: item["device"]["id"]))


@extend_schema(tags=["history"], parameters=[TimesheetQuerySerializer])
class TimesheetCsvView(ManagementView):
    @extend_schema(operation_id="export_timesheet", responses={(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, set_id: int) -> HttpResponseBase:
        """The timesheet as CSV: device,day,area,arrived,left,hours,ended."""
        return _file(request, find_set(set_id), "csv")


@extend_schema(tags=["history"], parameters=[TimesheetQuerySerializer])
class TimesheetXlsxView(ManagementView):
    @extend_schema(
        operation_id="export_timesheet_xlsx", responses={(200, XLSX_TYPE): OpenApiTypes.BINARY}
    )
    def get(self, request: Request, set_id: int) -> HttpResponseBase:
        """The timesheet as a workbook, with a summary and the rows."""
        return _file(request, find_set(set_id), "xlsx")


def _file(request: Request, area_set: AreaSet, kind: str) -> HttpResponseBase:
    asked = _asked(request, area_set, TimesheetQuerySerializer)
    return as_download(Timesheet(area_set, *asked), kind)


def _asked(
    request: Request, area_set: AreaSet, query: type[TimesheetQuerySerializer]
) -> tuple[Period, Selection]:
    given: dict[str, Any] = {}
    for name, values in request.query_params.lists():
        if name not in _LISTS and len(values) > 1:
            raise Refusal(f"{name[:100]} is given twice; give one value.")
        given[name] = values if name in _LISTS else values[0]
    asked = validated(query, given)
    selection = Selection(
        _known(Area.with_deleted.filter(area_set=area_set), "area", asked),
        _known(area_set.devices.all(), "device", asked),
        _known(area_set.groups.all(), "group", asked),
    )
    return Period.asked(asked.get("first"), asked.get("last"), area_set.zone), selection


def _known(rows: QuerySet[Any], kind: str, asked: dict[str, Any]) -> set[int]:
    """A wrong id must not pass for a device that did no work."""
    ids = set(asked.get(kind, ()))
    if unknown := ids - set(rows.filter(pk__in=ids).values_list("pk", flat=True)):
        raise Refusal(f"This set has no {kind} {min(unknown)}.")
    return ids


def _as_json(sheet: Timesheet, position: int) -> dict[str, Any]:
    """As DeviceTimesheetSerializer describes it, which would turn the times into UTC."""
    device, span, days = sheet.devices[position], sheet.span_of(position), Counter[str]()
    for day, seconds in zip(sheet.day[span].tolist(), sheet.counted[span].tolist(), strict=True):
        days[sheet.days[day].isoformat()] += seconds
    return {
        "device": {"id": device.id, "name": device.name},
        "hours": _hours(days.total()),
        "days": {day: _hours(seconds) for day, seconds in days.items()},
        "rows": [
            {
                "day": row.day.isoformat(),
                "area": {"id": row.area.id, "name": row.area.name},
                "arrived": row.arrived.isoformat(),
                "left": row.left.isoformat(),
                "hours": _hours(row.seconds),
                "ended": row.ending,
            }
            for row in sheet.rows_of(position)
        ],
    }


def _hours(seconds: int) -> float:
    return round(seconds / 3600, 4)


urlpatterns = [
    path("sets/<int:set_id>/timesheet", TimesheetView.as_view()),
    path("sets/<int:set_id>/timesheet.csv", TimesheetCsvView.as_view()),
    path("sets/<int:set_id>/timesheet.xlsx", TimesheetXlsxView.as_view()),
]
