"""The base of commands that work on one existing area set. They have no caller, so reach any."""

from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from areas.catalog.models import AreaSet
from areas.common.commands import PlainCommand
from areas.common.errors import Refusal
from areas.common.names import validate_name


class SetCommand(PlainCommand):
    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("set", metavar="SET", help="the area set's name")

    def handle(self, *args: Any, **options: Any) -> None:
        self.handle_set(_named(options["set"]), options)

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        raise NotImplementedError


def _named(name: str) -> AreaSet:
    validate_name(name)
    if found := AreaSet.objects.filter(name=name).first():
        return found
    if known := ", ".join(AreaSet.objects.values_list("name", flat=True)[:20]):
        raise Refusal(f"There is no area set {name!r}; there are: {known}.")
    place = "the database" if settings.SHARED_DATABASE else settings.DATA_DIR
    raise Refusal(f"There is no area set in {place}; import_areas creates one.")
