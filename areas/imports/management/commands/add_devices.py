import sys
from typing import Any

from django.core.management import CommandParser

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.devices import bulk_links, relaying
from areas.imports.device_lists import read_file


class Command(SetCommand):
    help = "Adds the devices that a file lists, and prints their single-use links as name,link."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "file", metavar="FILE", help="CSV or XLSX with names and any groups; - for stdin"
        )
        parser.add_argument("--group", default="", help="for devices that the file gives none")
        parser.add_argument("--encoding", metavar="NAME", help="the file's, such as cp1250")
        parser.add_argument("--relay", help="the name of a relay to report through")

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        relay = relaying.usable_relay(options["relay"]) if options["relay"] else None
        if options["file"] == "-":
            entries, notes = read_file(sys.stdin.buffer, options["encoding"])
        else:
            with open(options["file"], "rb") as file:
                entries, notes = read_file(file, options["encoding"])
        invited = bulk_links.add_devices(area_set, entries, options["group"], relay)
        for note in notes:
            self.note(note)
        self.stdout.write("".join(bulk_links.links_csv(invited)), ending="")
