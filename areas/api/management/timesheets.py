"""The management routes for the timesheet: as JSON, CSV and XLSX."""

from collections import Counter
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.pagination import PageQuerySerializer
from areas.api.schema import operation
from areas.api.validation import (
    IdsField,
    StrictSerializer,
    known_ids,
    one_value_each,
    validated,
)
from areas.catalog.models import Area
from areas.presence.periods import Period
from areas.presence.selection import Selection
from areas.presence.serializers import NamedSerializer
from areas.timesheets.files import XLSX_TYPE, as_download
from areas.timesheets.sheet import ENDINGS, Timesheet

_ids = partial(IdsField, bounded=True, max_length=1000)


class TimesheetQuerySerializer(StrictSerializer):
    first = serializers.DateField(required=False, help_text="By default, 29 days before the last.")
    last = serializers.DateField(required=False, help_text="It is included. By default, today.")
    area = _ids(help_text="Only these areas.")
    device = _ids(help_text="Only these devices, and those in the groups.")
    group = _ids(help_text="Only the devices in these groups, and those that are named.")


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


class _Timesheets(ManagementView):
    tag = "history"
    query_class: type[TimesheetQuerySerializer] = TimesheetQuerySerializer

    def asked(self) -> tuple[Period, Selection]:
        area_set = self.area_set
        rows: dict[str, QuerySet[Any]] = {
            "area": Area.with_deleted.filter(area_set=area_set),
            "device": area_set.devices.all(),
            "group": area_set.groups.all(),
        }
        asked = validated(self.query_class, one_value_each(self.request.query_params, rows))
        selection = Selection(*(known_ids(rows[kind], kind, asked.get(kind, ())) for kind in rows))
        return Period.asked(asked.get("first"), asked.get("last"), area_set.zone), selection


class TimesheetView(_Timesheets):
    query_class = TimesheetPageQuerySerializer

    @operation("list_timesheet", DeviceTimesheetSerializer(many=True))
    def get(self, request: Request, **ids: int) -> Response:
        """List each device's hours, with a row for each visit and day, in the set's time zone."""
        period, selection = self.asked()
        if not (page := self.paginate_queryset(selection.devices(self.area_set))):
            return self.get_paginated_response([])
        on_page = Selection(selection.area_ids, [device.pk for device in page])
        sheet = Timesheet(self.area_set, period, on_page)
        items = [_as_json(sheet, position) for position in range(len(sheet.devices))]
        return self.get_paginated_response(sorted(items, key=lambda item: item["device"]["id"]))


class TimesheetCsvView(_Timesheets):
    @operation("export_timesheet", {(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, **ids: int) -> HttpResponseBase:
        """The timesheet as CSV: device,day,area,arrived,left,hours,ended."""
        return as_download(Timesheet(self.area_set, *self.asked()), "csv")


class TimesheetXlsxView(_Timesheets):
    @operation("export_timesheet_xlsx", {(200, XLSX_TYPE): OpenApiTypes.BINARY})
    def get(self, request: Request, **ids: int) -> HttpResponseBase:
        """The timesheet as a workbook, with a summary and the rows."""
        # Programs take every row of the summary for a device's.
        return as_download(Timesheet(self.area_set, *self.asked()), "xlsx", total_line=False)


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
