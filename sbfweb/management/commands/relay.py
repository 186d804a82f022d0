"""Lists `relay` in `sbfweb help`. sbfweb.cli runs it, before Django opens the provider's data."""

from typing import Any

from django.core.management import BaseCommand, CommandError

from sbfweb.relay.command import HELP


class Command(BaseCommand):
    help = HELP

    def handle(self, *args: Any, **options: Any) -> None:
        raise CommandError("Start a relay with `sbfweb relay`, which loads no provider's settings.")
