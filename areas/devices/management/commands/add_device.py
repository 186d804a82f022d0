from typing import Any

from django.core.management import CommandParser

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.common.names import validate_name
from areas.devices import enrolment, relaying


class Command(SetCommand):
    help = "Prints a single-use enrolment link for a device."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("name", metavar="NAME", help="the device's name")
        parser.add_argument(
            "--relay", metavar="RELAY", help="the name of a relay to report through"
        )

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        name = options["name"].strip()
        validate_name(name)
        relay = relaying.usable_relay(options["relay"]) if options["relay"] else None
        if device := area_set.devices.filter(name=name).first():
            self.note(f"{name} exists already; whatever uses this link takes its place.")
            relaying.offer(device, relay or device.relay)
            link = enrolment.new_link(device)
        else:
            _, link = enrolment.add_device(area_set, name, relay)
        self.stdout.write(link)
