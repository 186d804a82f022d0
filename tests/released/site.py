"""A provider's web server with no workers, so nothing expires, and a relay in this process.

Stored folders name provider.test and relay.test, which only the transport here leads to.
"""

import socket
import subprocess
import sys
from pathlib import Path

import httpx

from protocol.client import Device
from protocol.client.http import new_client
from protocol.client.sensor import Sensor
from sbfweb.relay.forwarding import forward
from sbfweb.relay.provider import Provider
from sbfweb.relay.provider_sync import Downloader, sync
from sbfweb.relay.store import Store
from sbfweb.relay.web import Application
from tests.e2e.service import PATIENCE, Service, stop_with_the_tests
from tests.js.test_javascript import node

PROVIDER, RELAY = "http://provider.test", "https://relay.test"
PASSWORD = "a phrase for tests only"
PLACE, ELSEWHERE = (50.8505, 4.3505), (50.9005, 4.4005)
HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/state.zip"))


def _lasting(fields):
    passing = {"liveness", "next_deadline"} | ({"state"} if "needs_approval" in fields else set())
    return {name: value for name, value in fields.items() if name not in passing}


class Site(Service):
    def __init__(self, folder):
        super().__init__(folder, SBFWEB_PUBLIC_URL=PROVIDER)
        self.transport = httpx.MockTransport(self._route)
        self.relay = Store(self.folder / "relay")
        self.provider = Provider(self.relay, new_client(self.transport))
        self.down = False

    def start(self):
        self.sbfweb("migrate")
        with socket.create_server(("127.0.0.1", 0)) as listener, self._log.open("w") as log:
            self.url = httpx.URL(f"http://127.0.0.1:{listener.getsockname()[1]}")
            options = [f"--bind=fd://{listener.fileno()}", "--no-control-socket"]
            self.process = subprocess.Popen(
                [sys.executable, "-m", "gunicorn", "sbfweb.wsgi", *options],
                env=self.environment,
                cwd=self.folder,
                stderr=log,
                pass_fds=[listener.fileno()],
                start_new_session=True,
                preexec_fn=stop_with_the_tests,
            )
        self.client().get("/healthz").raise_for_status()
        return self

    def _route(self, request):
        if self.down:
            raise httpx.ConnectError("Down for the test.")
        if request.url.host == "relay.test":
            return httpx.WSGITransport(Application(self.relay)).handle_request(request)
        url = self.url.copy_with(raw_path=request.url.raw_path)
        local = httpx.Request(request.method, url, headers=request.headers, content=request.read())
        return httpx.HTTPTransport().handle_request(local)

    def client(self, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(
            base_url=PROVIDER, transport=self.transport, headers=headers, timeout=PATIENCE
        )

    def lasting_answers(self, api, routes):
        """Without the fields that change as time passes."""
        answers = {route: api.get(f"/api/v1/{route}").raise_for_status() for route in routes}
        return {route: answer.json(object_hook=_lasting) for route, answer in answers.items()}

    def pack(self, archive, *names):
        for name in names:
            for path in [self.folder / name, *(self.folder / name).rglob("*")]:
                archive.write(path, path.relative_to(self.folder))

    def open_device(self, name):
        return Device(self.folder / name, transport=self.transport)

    def open_sensor(self, **options):
        return Sensor(self.folder / "sensor", transport=self.transport, **options)

    def phone(self, *arguments):
        return node(HERE / "phone.js", str(self.url), self.folder / "phone.v8", *arguments).strip()

    def update_relay(self):
        sync(self.relay, self.provider)
        Downloader(self.relay, self.provider).run()

    def empty_relay(self):
        forward(self.relay, self.provider)

    def read_reports(self):
        self.python("from areas.presence.decryption import read_pending; read_pending()")

    def python(self, code):
        return self.sbfweb("shell", "--no-imports", "-c", code)
