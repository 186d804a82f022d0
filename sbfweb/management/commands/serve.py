from collections.abc import Sequence
from typing import Any

import httpx
from django.conf import settings
from django.core.management import CommandParser

from areas.accounts.users import new_setup_link
from areas.common.commands import PlainCommand
from areas.common.tokens import public_url
from sbfweb.serving import hosts, processes
from sbfweb.serving.listening import listen, local_url
from sbfweb.serving.supervisor import Child, Supervisor


class Command(PlainCommand):
    help = "Migrates, then runs the web server, the workers and the scheduler until Ctrl-C."

    notes: Sequence[str] = ()
    """Lines about the companions."""

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
        parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        hosts.check_storage()
        hosts.check_key_secret()
        hosts.check_session_secret()
        with listen(host, port) as listener, Supervisor() as supervisor:
            url = local_url(listener)
            settings.SERVED_URL_FILE.write_text(settings.PUBLIC_URL or url)
            supervisor.start(processes.service(listener, host))
            welcome = self.set_up()
            while not _responds(url):
                if not supervisor.tend():
                    return
            supervisor.start(self.companions(url))
            self.stdout.write(
                "\n".join([f"sbfweb is running at {public_url()}", *welcome, *self.notes])
            )
            self.stdout.write("Ctrl-C stops it.")
            self.stdout.flush()
            while supervisor.tend():
                pass

    def set_up(self) -> list[str]:
        """Returns the lines to print once the server answers."""
        link = new_setup_link()
        return [f"Create the first admin with this one-time link: {link}"] if link else []

    def companions(self, url: str) -> list[Child]:
        return []


def _responds(url: str) -> bool:
    try:
        headers = {"Host": "localhost"}
        return httpx.get(f"{url}/healthz", headers=headers, timeout=5, trust_env=False).is_success
    except httpx.HTTPError:
        return False
