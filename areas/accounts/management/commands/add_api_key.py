from typing import Any

from django.core.management import CommandParser

from areas.accounts.keys import add_key
from areas.common.commands import PlainCommand


class Command(PlainCommand):
    help = "Prints a new key for the management API. It is not shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="NAME", help="its name in the change log")
        parser.add_argument("--read-only", action="store_true", help="it can change nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        _, token = add_key(options["name"], can_edit=not options["read_only"])
        self.stdout.write(token)
