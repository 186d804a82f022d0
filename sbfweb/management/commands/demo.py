from typing import Any

from django.core.management import CommandParser

from sbfweb.demo import relay, seeding
from sbfweb.management.commands import serve
from sbfweb.serving import processes
from sbfweb.serving.supervisor import Child


class Command(serve.Command):
    help = "Like serve, with a simulated fleet and its history, other samples, a relay and a login."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--relay-port", type=int, default=0, help="default: any that is free")

    def handle(self, *args: Any, **options: Any) -> None:
        self._relay_port = options["relay_port"]
        relay.free_port(self._relay_port)  # refuses before anything has started
        super().handle(*args, **options)

    def set_up(self) -> list[str]:
        return seeding.seed()

    def companions(self, url: str) -> list[Child]:
        simulation = Child("simulation", ["-m", "sbfweb.demo", url], processes.environment())
        return [*relay.relay_process(url, self._relay_port), simulation]
