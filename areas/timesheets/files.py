"""A timesheet as a file to download or to attach."""

from collections.abc import Collection, Iterator
from datetime import date

import numpy as np
from django.http import HttpResponse, HttpResponseBase

from areas.catalog.models import AreaSet
from areas.common.downloads import as_attachment, download, safe_file_name
from areas.common.spreadsheet import csv_line
from areas.presence.periods import Integers, Period
from areas.presence.selection import Selection
from areas.timesheets.sheet import ENDINGS, Timesheet
from areas.timesheets.workbook import workbook

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_COLUMNS = ("device", "day", "area", "arrived", "left", "hours")
_ROWS_A_BLOCK = 10_000


def attachments(
    area_set: AreaSet,
    first_day: date,
    last_day: date,
    *,
    area_ids: Collection[int] = (),
    device_ids: Collection[int] = (),
    group_ids: Collection[int] = (),
) -> list[tuple[str, bytes]]:
    """The CSV, marked for Excel, and the XLSX, each with its name. `last_day` is included."""
    period = Period(first_day, last_day, area_set.zone)
    sheet = Timesheet(
        area_set, period, Selection(area_ids, device_ids, group_ids), visitors_only=True
    )
    return [
        (_name(sheet, "csv"), "".join(csv_blocks(sheet)).encode("utf-8-sig")),
        (_name(sheet, "xlsx"), workbook(sheet)),
    ]


def as_download(sheet: Timesheet, kind: str, *, total_line: bool = True) -> HttpResponseBase:
    if kind == "csv":
        return download(csv_blocks(sheet), _name(sheet, kind))
    content = workbook(sheet, total_line=total_line)
    return as_attachment(HttpResponse(content, XLSX_TYPE), _name(sheet, kind))


def csv_blocks(sheet: Timesheet, *, endings: bool = True) -> Iterator[str]:
    """Whole lines, many at a time. Each name is quoted once, and nothing else needs quoting."""
    yield csv_line((*_COLUMNS, "ended") if endings else _COLUMNS)
    devices = [csv_line([device.name])[:-1] for device in sheet.devices]
    areas = [csv_line([area.name])[:-1] for area in sheet.areas]
    days = [day.isoformat() for day in sheet.days]
    tails = [f",{ending}\n" if endings else "\n" for ending in ENDINGS]
    at_start, at_end = sheet.offsets(sheet.start), sheet.offsets(sheet.end)
    for first in range(0, len(sheet), _ROWS_A_BLOCK):
        block = slice(first, first + _ROWS_A_BLOCK)
        numbers = (sheet.device, sheet.day, sheet.area, sheet.seconds, sheet.ending)
        rows = zip(
            _times(sheet.start[block], at_start[block]),
            _times(sheet.end[block], at_end[block]),
            *(column[block].tolist() for column in numbers),
            strict=True,
        )
        yield "".join(
            f"{devices[who]},{days[day]},{areas[area]},{start},{end},{took / 3600:.4f}{tails[how]}"
            for start, end, who, day, area, took, how in rows
        )


def _times(instants: Integers, offsets: Integers) -> list[str]:
    """ISO 8601 with the offset, which tells apart the two passes of a repeated hour."""
    suffixes = {
        offset: f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02}:{abs(offset) // 60 % 60:02}"
        for offset in set(offsets.tolist())
    }
    local = np.datetime_as_string((instants + offsets).astype("datetime64[s]")).tolist()
    return [time + suffixes[offset] for time, offset in zip(local, offsets.tolist(), strict=True)]


def _name(sheet: Timesheet, kind: str) -> str:
    period = sheet.period
    return safe_file_name(f"{sheet.area_set} timesheet {period.first} to {period.last}.{kind}")
