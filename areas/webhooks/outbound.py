"""The one way out to the network: a single request.

A POST goes to an address that the guard has checked, and a GET to one from the server's settings.
There is no proxy and no redirect. One deadline covers the lookup, the connection and the reply,
however slowly that drips, and no more than MAX_BYTES of it are read.
"""

import base64
import socket
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache

import h11
import httpx

from areas.common.errors import Refusal
from areas.webhooks import guard

MAX_SECONDS = 15.0
MAX_RETRY_AFTER = 24 * 3600
MAX_BYTES = 32 * 1024
_KEPT_BYTES = 500


@dataclass(frozen=True)
class Outcome:
    status: int | None = None
    reply: str = ""
    error: str = ""
    retry_after: float = 0
    final: bool = False
    """A notice's service says that the same message would fail again."""
    fates: str = ""
    """A letter for each of a notice's recipients, if only some are left to try: see `plugins`."""


def post(target: str, headers: dict[str, str], body: bytes, deadline: float = 0) -> Outcome:
    deadline = deadline or time.monotonic() + MAX_SECONDS
    try:
        url = guard.parse(target)
        with connect(url, deadline) as stream:
            return _send(stream, _request("POST", url, headers, body), body, deadline).outcome()
    except (Refusal, OSError, h11.ProtocolError) as error:
        return Outcome(error=explained(error))


def get(
    url: httpx.URL, headers: dict[str, str], deadline: float, most_bytes: int
) -> tuple[int, bytes]:
    """The status and the body. Raises OSError, h11.ProtocolError, or Refusal past `most_bytes`."""
    with _connect_to(guard.addresses_of(url, _left(deadline)), url, deadline) as stream:
        return _send(stream, _request("GET", url, headers), b"", deadline).whole(most_bytes)


def _send(stream: socket.socket, head: h11.Request, body: bytes, deadline: float) -> "_Reply":
    http = h11.Connection(h11.CLIENT, max_incomplete_event_size=MAX_BYTES)
    request = [head, h11.Data(body), h11.EndOfMessage()]
    stream.settimeout(_left(deadline))
    stream.sendall(b"".join(http.send(part) or b"" for part in request))
    return _Reply(stream, http, deadline)


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


@cache
def tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def connect(url: httpx.URL, deadline: float) -> socket.socket:
    return _connect_to(guard.checked_addresses(url, _left(deadline)), url, deadline)


def _connect_to(addresses: list[guard.Address], url: httpx.URL, deadline: float) -> socket.socket:
    secure = url.scheme == "https"
    stream = _first_to_connect(addresses, url.port or (443 if secure else 80), deadline)
    if not secure:
        return stream
    with stream:  # wrapping takes the connection over, so this closes it only on failure
        stream.settimeout(_left(deadline))
        return tls().wrap_socket(stream, server_hostname=url.raw_host.decode())


def _first_to_connect(addresses: list[guard.Address], port: int, deadline: float) -> socket.socket:
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((str(address), port), _left(deadline) / 3)
    return socket.create_connection((str(addresses[-1]), port), _left(deadline))


def _request(
    method: str, url: httpx.URL, headers: dict[str, str], body: bytes = b""
) -> h11.Request:
    own = {"Host": url.netloc.decode(), "Connection": "close"}
    if method == "POST":
        own["Content-Length"] = str(len(body))
    if url.userinfo:
        login = base64.b64encode(f"{url.username}:{url.password}".encode())
        own["Authorization"] = f"Basic {login.decode()}"
    return h11.Request(method=method, target=url.raw_path, headers=list((own | headers).items()))


@dataclass
class _Reply:
    stream: socket.socket
    http: h11.Connection
    deadline: float
    bytes_left: int = MAX_BYTES

    def outcome(self) -> Outcome:
        head, body = self._head(), b""
        # The status has settled the matter; the body is only for people to read.
        with suppress(Refusal, OSError, h11.ProtocolError):
            while len(body) < _KEPT_BYTES and isinstance(part := self._next(), h11.Data):
                body += part.data
        text = body[:_KEPT_BYTES].decode(errors="replace").replace("\0", "")
        return Outcome(head.status_code, text, _complaint(head.status_code), _retry_after(head))

    def whole(self, most_bytes: int) -> tuple[int, bytes]:
        self.bytes_left = most_bytes
        head, body = self._head(), bytearray()
        while isinstance(part := self._next(), h11.Data):
            body += part.data
        return head.status_code, bytes(body)

    def _head(self) -> h11.Response:
        while not isinstance(head := self._next(), h11.Response):
            pass
        return head

    def _next(self) -> object:
        while (event := self.http.next_event()) is h11.NEED_DATA:
            if not self.bytes_left:
                raise Refusal(f"The reply's headers are longer than {MAX_BYTES // 1024} KiB.")
            self.stream.settimeout(_left(self.deadline))
            data = self.stream.recv(min(4096, self.bytes_left))
            self.bytes_left -= len(data)
            self.http.receive_data(data)
        return event


def _retry_after(head: h11.Response) -> float:
    """The seconds that the receiver asks us to wait, or 0 if it names none that make sense."""
    headers = dict(head.headers)
    asked = headers.get(b"retry-after", b"")
    if asked.isdigit():
        return min(float(asked), MAX_RETRY_AFTER)
    # A date is by the receiver's clock, which may be wrong, so it counts from the reply's own.
    now = _timestamp(headers.get(b"date", b"")) or time.time()
    return min(max((_timestamp(asked) or now) - now, 0), MAX_RETRY_AFTER)


def _timestamp(http_date: bytes) -> float | None:
    try:
        moment = parsedate_to_datetime(http_date.decode())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _complaint(status: int) -> str:
    if 300 <= status < 400:
        return "Redirects are not followed; give the webhook the final URL."
    if status == 410:
        return "The receiver answered 410 Gone, which turns the webhook off."
    return "" if 200 <= status < 300 else f"The receiver answered {status}, not 2xx."


def explained(error: Exception) -> str:
    match error:
        case TimeoutError():
            return f"There was no answer within {MAX_SECONDS:g} seconds."
        case socket.gaierror():
            return "The host's name was not found; check the URL."
        case ssl.SSLCertVerificationError():
            return f"The receiver's certificate was refused ({error.verify_message})."
        case ssl.SSLError():
            return "The TLS connection failed; does the receiver speak https?"
        case OSError():
            return f"The connection failed ({error.strerror or type(error).__name__})."
        case h11.ProtocolError():
            return "The receiver hung up, or its reply is not HTTP."
    return str(error)
