"""A witness and its provider, in memory. Its statements are put together here, byte by byte."""

import base64
import hashlib

import httpx
from nacl.signing import SigningKey

from protocol.client import clock
from protocol.core.suites import TILED_CURVE
from tests.client.fake import FakeServer, built

PROVIDER, WITNESS = "https://sbf.test", "https://council.test"
WITNESSED = f"{WITNESS}/witnessed#c0de"
DAY = 86_400


def tiled(version, cell_size=10_000):
    return built(version, TILED_CURVE, cell_size)


class WitnessedServer(FakeServer):
    def __init__(self):
        super().__init__()
        self.key, self.audience = SigningKey.generate(), b"Drivers on duty"
        key = base64.b64encode(bytes(self.key.verify_key)).decode()
        self.card = {"key": key, "name": "The works council", "provider": PROVIDER}
        self.extra = {"witness": {"name": "So says the provider", "url": "https://other.test"}}
        self.sign(tiled(3))

    def sign(self, made, key=None, origin=PROVIDER, set_id=7, least=300, lasts=DAY, **lies):
        now = int(clock.wall())
        fields = [
            *(b"sbfweb/1/statement", origin.encode(), set_id.to_bytes(8)),
            *(b"Depots as signed", self.audience, least.to_bytes(4), (50).to_bytes(4)),
            made.reader.header.version.to_bytes(4),
            *(hashlib.sha256(made.data).digest(), hashlib.sha256(made.salt).digest()),
            *((now - DAY).to_bytes(8), (now + lasts).to_bytes(8)),
        ]
        message = b"".join(len(field).to_bytes(2) + field for field in fields)
        signed = message + (key or self.key).sign(message).signature
        self.extra["statement"] = base64.b64encode(signed).decode()
        self.publish(made, **lies)

    @property
    def downloads(self):
        return sum(route.startswith("device/filters/") for route in self.routes)

    def route(self, request, route):
        if request.url.host == "sbf.test":
            return super().route(request, route)
        assert (request.method, route) == ("GET", "witness")
        return httpx.Response(200, json=self.card)
