"""A timesheet added up: a line for each device and for each of its areas, a column for each day."""

from datetime import date
from typing import NamedTuple

import numpy as np

from areas.timesheets.sheet import OPEN, REVOKED, SILENT, Place, Timesheet

_MOST_DAY_COLUMNS = 31


class Line(NamedTuple):
    area: Place | None
    """None for all of the device's areas, where time in several at once counts once."""
    seconds: list[int]
    silent: set[int]
    """The columns in which a visit ended by silence or revocation."""
    open: set[int]


class Summary:
    """Past a month, a column is a month. `columns` has the first day of each."""

    def __init__(self, sheet: Timesheet) -> None:
        self._sheet, self.by_month = sheet, len(sheet.days) > _MOST_DAY_COLUMNS
        begins = [not self.by_month or day.day == 1 or day == sheet.days[0] for day in sheet.days]
        self.columns: list[date] = [d for d, new in zip(sheet.days, begins, strict=True) if new]
        self._column = (np.cumsum(begins) - 1)[sheet.day]

    def totals(self) -> list[int]:
        sums = np.bincount(self._column, self._sheet.counted, len(self.columns))
        return list(map(int, sums))

    def everyone(self) -> Line:
        return Line(None, self.totals(), set(), set())

    def everyone_label(self) -> str:
        listed, came = len(self._sheet.devices), len(np.unique(self._sheet.device))
        return f"All {listed:,} devices" + (f", {came:,} with visits" if came < listed else "")

    def lines_of(self, device: int) -> list[Line]:
        """The device's total, and then its areas."""
        sheet, span = self._sheet, self._sheet.span_of(device)
        total, by_area = self._empty(None), dict[int, Line]()
        columns = (sheet.area, self._column, sheet.seconds, sheet.counted, sheet.ending)
        for area, column, seconds, counted, ending in zip(
            *(values[span].tolist() for values in columns), strict=True
        ):
            line = by_area.get(area) or by_area.setdefault(area, self._empty(sheet.areas[area]))
            line.seconds[column] += seconds
            total.seconds[column] += counted
            if ending in (SILENT, REVOKED, OPEN):
                for marked in (line, total):
                    (marked.open if ending == OPEN else marked.silent).add(column)
        return [total, *(by_area[area] for area in sorted(by_area))]

    def _empty(self, area: Place | None) -> Line:
        return Line(area, [0] * len(self.columns), set(), set())
