from typing import Any

from django.core.management import CommandParser

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.presence.exporting import events_csv
from areas.presence.models import Event


class Command(SetCommand):
    help = "Prints a set's enter, exit and dwell events as CSV: time,device,area,type."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--all", action="store_true", help="also missed, silent and back")
        parser.add_argument("--reason", action="store_true", help="add the column reason")

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        types = Event.Type.values if options["all"] else Event.OF_VISITS
        events = area_set.events.filter(type__in=types)
        for line in events_csv(events, reasons=options["reason"]):
            self.stdout.write(line)
