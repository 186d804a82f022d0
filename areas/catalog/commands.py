"""The base of commands that work on one existing area set."""

from typing import Any

from django.core.management import CommandParser

from areas.catalog.models import AreaSet
from areas.common.commands import PlainCommand


class SetCommand(PlainCommand):
    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("set", metavar="SET", help="the area set's name")

    def handle(self, *args: Any, **options: Any) -> None:
        self.handle_set(AreaSet.named(options["set"]), options)

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        raise NotImplementedError
