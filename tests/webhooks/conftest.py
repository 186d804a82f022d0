"""A receiver on loopback. No test here can connect to anything but a port that it opened."""

import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        seen = SimpleNamespace(path=self.path, headers=dict(self.headers), body=body)
        self.server.requests.append(seen)
        with suppress(OSError):
            for part in self.server.reply:
                self.wfile.write(part)

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.requests, self.url = [], f"http://127.0.0.1:{self.server_port}/hook"
        self.answer(200)

    def answer(self, status, header="X: y"):
        self.reply = [f"HTTP/1.1 {status} X\r\n{header}\r\nContent-Length: 2\r\n\r\nhi".encode()]


@pytest.fixture
def receiver(settings, network):
    settings.WEBHOOK_ALLOW_PRIVATE = ["127.0.0.1"]
    with Receiver() as server:
        network.own.append(server.server_address)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def network(monkeypatch):
    """A fake resolver, which knows `names`, and a socket layer that refuses all but `own`."""
    fake = SimpleNamespace(names={}, own=[], lookups=[], dialled=[])
    real_lookup, real_connect = socket.getaddrinfo, socket.create_connection

    def lookup(host, port, *_, **__):
        fake.lookups.append(host)
        numeric = {"type": socket.SOCK_STREAM, "flags": socket.AI_NUMERICHOST}
        texts = fake.names.get(host, [host])
        return [entry for text in texts for entry in real_lookup(text, port, **numeric)]

    def connect(address, timeout):
        fake.dialled.append(address)
        if address not in fake.own:
            raise ConnectionRefusedError(111, "Connection refused")
        return real_connect(address, timeout)

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    monkeypatch.setattr(socket, "create_connection", connect)
    return fake
