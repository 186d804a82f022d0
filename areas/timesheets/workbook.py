"""A timesheet as XLSX: a summary, and the rows. Times are on the set's wall clock."""

from collections.abc import Iterator

import numpy as np

from areas.common.errors import Refusal
from areas.timesheets.sheet import ENDINGS, Timesheet
from areas.timesheets.summary import Line, Summary
from areas.timesheets.xlsx import EMPTY, MOST_ROWS, Book, Heading, number, serial, text

_HOURS, _DAY, _TIME = "0.00", "yyyy-mm-dd", "hh:mm"
_ROWS_A_BLOCK = 10_000


def workbook(sheet: Timesheet, *, total_line: bool = True) -> bytes:
    if len(sheet) + len(sheet.devices) + 2 * total_line > MOST_ROWS:
        raise Refusal(
            f"This timesheet has {len(sheet):,} rows, which is too many for a spreadsheet. "
            "Choose fewer days or devices, or take the CSV."
        )
    book = Book()
    _add_summary(book, sheet, total_line)
    zone = sheet.area_set.time_zone
    headings = [
        Heading("Device", 24),
        Heading("Day", 12, "General"),
        Heading("Area", 28),
        Heading("Arrived", 11, "General"),
        Heading("Left", 11, "General"),
        Heading("Hours", 10, "General"),
        Heading("Ended", 11),
    ]
    book.add("Visits", headings, _rows(book, sheet), len(sheet))
    about = [
        f"{sheet.area_set}, from {sheet.period.first} to {sheet.period.last}, in {zone} time.",
        'In a line for "All areas", time in several areas at once counts once.',
        "A visit over midnight has a row for each day.",
        "A visit that ended in silence or revocation, or is open, counts until the last sighting.",
    ]
    if total_line:
        about += [
            "Hours are decimal, so 0.50 is 30 minutes.",
            "A cell shows two decimals of its exact time, so a total may differ a little from "
            "the sum of what is shown.",
        ]
    book.add("About", [Heading("Timesheet", 100)], map(text, about), len(about))
    return book.to_bytes()


def _add_summary(book: Book, sheet: Timesheet, total_line: bool) -> None:
    summary, plain, bold = Summary(sheet), book.style(_HOURS), book.style(_HOURS, bold=True)
    title = "mmm yyyy" if summary.by_month else "ddd d mmm"
    headings = [
        *(Heading("Device", 24), Heading("Group", 16), Heading("Area", 28)),
        *(Heading(day, 13, title) for day in summary.columns),
        *(Heading("Total", 10, "General"), Heading("Note", 40)),
    ]
    areas = {None: text("All areas", bold)} | {area: text(area.name) for area in sheet.areas}
    rows = []
    for position, device in enumerate(sheet.devices):
        who = {style: text(device.name, style) + text(device.group, style) for style in (0, bold)}
        for line in summary.lines_of(position):
            names = who[0 if line.area else bold] + areas[line.area]
            rows.append(names + _figures(line, plain if line.area else bold, bold))
    footer = ""
    if total_line and len(sheet.devices) > 1:
        label = text(summary.everyone_label(), bold) + EMPTY * 2
        footer = label + _figures(summary.everyone(), bold, bold)
    book.add("Summary", headings, rows, len(rows), footer)


def _figures(line: Line, style: int, total_style: int) -> str:
    hours = "".join([number(s / 3600, style) if s else EMPTY for s in line.seconds])
    return hours + number(sum(line.seconds) / 3600, total_style) + _note(line)


def _note(line: Line) -> str:
    notes = ["A visit ended in silence or revocation."] * bool(line.silent)
    notes += ["Still there."] * bool(line.open)
    return text(" ".join(notes)) if notes else EMPTY


def _rows(book: Book, sheet: Timesheet) -> Iterator[str]:
    """Not a generator itself: the styles must be known before the book is saved."""
    as_day, as_time, as_hours = book.style(_DAY), book.style(_TIME), book.style(_HOURS)
    devices = [text(device.name) for device in sheet.devices]
    areas, endings = [text(area.name) for area in sheet.areas], list(map(text, ENDINGS))
    midnights = serial(np.array(sheet.days, "datetime64[s]").astype(np.int64))
    days = [number(int(day), as_day) for day in midnights]
    arrived, left = (serial(times + sheet.offsets(times)) for times in (sheet.start, sheet.end))
    hours = sheet.seconds / 3600
    columns = (sheet.device, sheet.day, sheet.area, arrived, left, hours, sheet.ending)
    time, amount = f'<c s="{as_time}"><v>', f'<c s="{as_hours}"><v>'
    return (
        f"{devices[who]}{days[day]}{areas[area]}{time}{start:.9f}</v></c>{time}{end:.9f}</v></c>"
        f"{amount}{took:.6f}</v></c>{endings[how]}"
        for first in range(0, len(sheet), _ROWS_A_BLOCK)
        for who, day, area, start, end, took, how in zip(
            *(column[first : first + _ROWS_A_BLOCK].tolist() for column in columns), strict=True
        )
    )
