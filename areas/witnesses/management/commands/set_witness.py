from typing import Any

from django.core.management import CommandError, CommandParser

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.devices.models import witnessing_of
from areas.filters.witness_status import standing_of
from areas.witnesses import actions


class Command(SetCommand):
    help = "Gives a tiled-curve set a witness, whose approval its areas then need, or removes it."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("witness", metavar="WITNESS", nargs="?", help="the witness's name")
        add("--audience", metavar="TEXT", help="whose devices it is for, such as 'Our drivers'")
        add("--remove", action="store_true", help="go on without a witness")
        add("--yes", action="store_true", help="even though enrolled devices will stop")

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        before = witnessing_of(area_set)
        audience = options["audience"] or (before.audience if before else "")
        if options["remove"] == bool(options["witness"]) or not (options["remove"] or audience):
            raise CommandError("Give either a witness's name with --audience, or --remove.")
        try:
            if options["remove"]:
                actions.detach(area_set, options["yes"])
            else:
                witness = actions.witness_named(options["witness"])
                actions.attach(area_set, witness, audience, options["yes"])
        except actions.Unconfirmed as warning:
            raise CommandError(f"{warning} Nothing was changed; add --yes to go on.") from None
        standing = standing_of(area_set)
        self.stdout.write(standing.message if standing else f"{area_set.name} has no witness.")
