from typing import Any

from django.core.management import CommandParser

from areas.common.commands import PlainCommand
from areas.witnesses.actions import add_witness


class Command(PlainCommand):
    help = "Prints a single-use link with which another organisation's witness joins."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME", help="such as 'The works council'")
        parser.add_argument("url", metavar="URL", help="where devices' owners open it")

    def handle(self, *args: Any, name: str, url: str, **options: Any) -> None:
        self.stdout.write(add_witness(name, url)[1])
