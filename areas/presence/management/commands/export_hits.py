from typing import Any

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.presence.exporting import hits_csv, hits_of


class Command(SetCommand):
    help = "Prints a set's hits as CSV: time,device,area."

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        for line in hits_csv(hits_of(area_set)):
            self.stdout.write(line)
