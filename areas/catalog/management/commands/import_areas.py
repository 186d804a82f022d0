from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from areas.catalog import importing
from areas.common.commands import PlainCommand
from protocol.suites import SUITES


class Command(PlainCommand):
    help = "Add or update a set's areas from a GeoJSON file. Creates the set if it is new."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("set", metavar="SET", help="the area set's name")
        add("file", metavar="FILE", type=Path, help="a GeoJSON file")
        add("--radius", metavar="METRES", type=float, help="for points with none of their own")
        add("--name-field", metavar="F", help="the property that holds names (default: a guess)")
        add("--suite", metavar="S", choices=SUITES, help=f"one of {', '.join(SUITES)}")
        add("--cell-size", metavar="DEGREES", type=float, help="the side of a cell, such as 0.001")
        add("--dry-run", action="store_true", help="say what would happen, and save nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        path = Path(options["file"])
        with path.open("rb") as file:
            data = file.read(importing.MOST_FILE_BYTES + 1)
        choices = importing.Options(
            options["radius"], options["name_field"], options["suite"], options["cell_size"]
        )
        plan = importing.prepare(options["set"], data, path.name, choices)
        if not options["dry_run"]:
            importing.apply(plan)
        self.stdout.write("\n".join(importing.summary(plan, saved=not options["dry_run"])))
