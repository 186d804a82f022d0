from typing import Any

from django.core.management import CommandParser

from areas.catalog.models import AreaSet
from sbfweb.demo import relay, seeding, witness
from sbfweb.management.commands import serve
from sbfweb.serving import processes
from sbfweb.serving.supervisor import Child


class Command(serve.Command):
    help = "Like serve, with a simulated fleet, other samples, a relay, a witness and a login."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--relay-port", type=int, default=0, help="default: any that is free")
        parser.add_argument("--witness-port", type=int, default=0, help="default: any that is free")

    def handle(self, *args: Any, **options: Any) -> None:
        self._relay_port = options["relay_port"]
        self._witness_port = options["witness_port"]
        # These refuse before anything has started.
        relay.free_port(self._relay_port)
        witness.free_port(self._witness_port)
        super().handle(*args, **options)

    def set_up(self) -> list[str]:
        return seeding.seed()

    def companions(self, url: str) -> list[Child]:
        simulation = Child("simulation", ["-m", "sbfweb.demo", url], processes.environment())
        area_set, password = (
            AreaSet.objects.get(name=seeding.WITNESSED.name),
            seeding.demo_password(),
        )
        witnesses, self.notes = witness.witness_process(area_set, url, self._witness_port, password)
        return [*relay.relay_process(url, self._relay_port), simulation, *witnesses]
