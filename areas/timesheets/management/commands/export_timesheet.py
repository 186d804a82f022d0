from datetime import date
from typing import Any

from django.core.management import CommandParser
from django.db.models import QuerySet

from areas.catalog.commands import SetCommand
from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from areas.common.names import validate_name
from areas.presence.periods import DATE_ADVICE, Period
from areas.presence.selection import Selection
from areas.timesheets.files import csv_blocks
from areas.timesheets.sheet import OPEN, REVOKED, SILENT, Timesheet


class Command(SetCommand):
    help = "Prints a set's last 30 days as CSV: device,day,area,arrived,left,hours."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--first", metavar="DAY", help="such as 2026-03-01 (default: 29 days before the last)")
        add("--last", metavar="DAY", help="it is included (default: today)")
        for kind in ("group", "device", "area"):
            add(f"--{kind}", metavar="NAME", action="append", help=f"only this {kind}; repeatable")
        add("--ended", action="store_true", help="add a column that says how each row ended")

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        period = Period.asked(_day(options["first"]), _day(options["last"]), area_set.zone)
        selection = Selection(
            _ids(Area.with_deleted.filter(area_set=area_set), "area", options),
            _ids(area_set.devices.all(), "device", options),
            _ids(area_set.groups.all(), "group", options),
        )
        sheet = Timesheet(area_set, period, selection)
        for block in csv_blocks(sheet, endings=options["ended"]):
            self.stdout.write(block)
        silent, revoked, still = (int((sheet.ending == e).sum()) for e in (SILENT, REVOKED, OPEN))
        if (silent or revoked or still) and not options["ended"]:
            self.note(
                f"Some visits count only until the device was last seen: {silent:,} ended in "
                f"silence, {revoked:,} by revocation, and {still:,} still open. "
                "Add --ended to mark them."
            )


def _day(given: str | None) -> date | None:
    try:
        return None if given is None else date.fromisoformat(given)
    except ValueError:
        raise Refusal(f"{given!r} is no day. {DATE_ADVICE}") from None


def _ids(rows: QuerySet[Any], kind: str, options: dict[str, Any]) -> list[int]:
    ids: list[int] = []
    for name in options[kind] or ():
        validate_name(name)
        if not (found := rows.filter(name=name).values_list("pk", flat=True)):
            raise Refusal(f"This set has no {kind} {name!r}.")
        ids += found
    return ids
