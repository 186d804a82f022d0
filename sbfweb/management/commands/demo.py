from sbfweb import processes
from sbfweb.demo import seeding
from sbfweb.management.commands import serve
from sbfweb.supervisor import Child


class Command(serve.Command):
    help = "Like serve, with sample areas in Brussels, simulated devices and a generated login."

    def set_up(self) -> list[str]:
        return seeding.seed()

    def companions(self, url: str) -> list[Child]:
        return [Child("simulation", ["-m", "sbfweb.demo", url], processes.environment())]
