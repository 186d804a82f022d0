from typing import Any

from django.core.management import CommandParser

from areas.common.commands import PlainCommand
from areas.devices.relaying import add_relay


class Command(PlainCommand):
    help = "Prints a single-use link with which another organisation's relay joins."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME", help="shown to the owners of its devices")
        parser.add_argument("url", metavar="URL", help="where devices reach it")

    def handle(self, *args: Any, name: str, url: str, **options: Any) -> None:
        self.stdout.write(add_relay(name, url)[1])
