import json
from typing import Any

from django.core.management import CommandParser

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.filters.in_force import InForce
from areas.filters.status import status_of
from areas.filters.wording import notes_on


class Command(SetCommand):
    help = "Shows a set's areas, cells and filter."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        status = status_of(area_set)
        if options["json"]:
            self.stdout.write(json.dumps(status))
        else:
            for name, value in status.items():
                self.stdout.write(f"{name:<10} {'none' if value is None else value}")
        for note in notes_on(InForce(area_set)):
            self.note(note.text)
