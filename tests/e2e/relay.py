"""A real `sbfweb relay`, and loopback proxies that record what passes on each side of it."""

import os
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import httpx

from tests.e2e.service import SCRIPTS, Service, stop_with_the_tests, wait_for

_PER_HOP = {"connection", "content-length", "transfer-encoding", "accept-encoding", "host"}


class Relay(Service):
    """Its folder and environment share nothing with the provider's. Its log spans restarts."""

    role = "relay"

    def __init__(self, folder, **environment):
        super().__init__(folder, SBFWEB_LOG_LEVEL="debug", PYTHONUNBUFFERED="1", **environment)
        del self.environment["SBFWEB_DATA_DIR"]
        self.folder.mkdir()
        self._log.touch()
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, *options):
        place, earlier = ["--port", str(self.port), "--data-dir", self.data], len(self.log)
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [SCRIPTS / "sbfweb", self.role, *options, *place],
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=stop_with_the_tests,
            )
        wait_for(lambda: self._is_announced(earlier), f"the {self.role} to start")
        return self

    def kill(self):
        while living := self.processes():
            for pid in living:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        self.process.wait()

    def files(self):
        """The bytes of each file in its home and data folders, the log included."""
        found = []
        for path in self.folder.rglob("*"):
            with suppress(FileNotFoundError, IsADirectoryError):
                found.append(path.read_bytes())
        return found

    def _is_announced(self, earlier):
        assert self.process.poll() is None, self.log
        return f"The {self.role} is running at" in self.log[earlier:]


class Exchange(NamedTuple):
    request: httpx.Request
    response: httpx.Response


class Proxy(ThreadingHTTPServer):
    """Hangs up if the target is down, or if `loses(exchange)` says that the answer is lost."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.url, self.target = f"http://127.0.0.1:{self.server_port}", target
        self.requests, self.exchanges, self.loses = [], [], None
        self.transport = httpx.HTTPTransport(limits=httpx.Limits(max_keepalive_connections=0))
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Forwarder(BaseHTTPRequestHandler):
    def do_GET(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = _end_to_end(self.headers.items())
        request = httpx.Request(
            self.command, proxy.target + self.path, headers=headers, content=body
        )
        proxy.requests.append(request)
        with suppress(httpx.TransportError, ConnectionError):
            response = proxy.transport.handle_request(request)
            response.read()
            proxy.exchanges.append(exchange := Exchange(request, response))
            if not ((loses := proxy.loses) and loses(exchange)):
                self._answer(response)

    do_POST = do_GET

    def _answer(self, response):
        self.send_response_only(response.status_code)
        for name, value in _end_to_end(response.headers.multi_items()):
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(response.content)))
        self.end_headers()
        self.wfile.write(response.content)


def _end_to_end(headers):
    return [(name, value) for name, value in headers if name.lower() not in _PER_HOP]
