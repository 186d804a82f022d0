from typing import Any

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.presence.exporting import events_csv


class Command(SetCommand):
    help = "Prints a set's enter, exit and dwell events as CSV: time,device,area,type."

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        for line in events_csv(area_set.events.all()):
            self.stdout.write(line)
