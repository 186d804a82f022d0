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

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        types = Event.Type.values if options["all"] else Event.OF_VISITS
        for line in events_csv(area_set.events.filter(type__in=types)):
            self.stdout.write(line)
