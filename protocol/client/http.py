"""The device's one way out to the network.

No redirect is followed, no answer is read past a limit, and Retry-After outlives the process.
Each host has a pause of its own.

httpx and TLS cost more to load than all the rest of the SDK. So the functions that need httpx
import it, here and in `addresses`, and a program pays for it when it first opens a device.
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from protocol.client import clock, read_timeout
from protocol.client.errors import NoFilterYet, Paused, TokenRefused, Unavailable, printable
from protocol.client.store import ENROLMENT, PINNED_ENROLMENT, Store

if TYPE_CHECKING:
    import httpx

_MOST_REPLY_BYTES = 1_000_000
_MOST_COOKIE_BYTES = 8192
_HEADERS = {"Accept": "*/*", "Accept-Encoding": "identity", "User-Agent": "sbf-device"}
_LONGEST_PAUSE = 86_400
_BRIEF_TIMEOUT = 4
_QUIET_AFTER_TIMEOUT = 60


class Reply(NamedTuple):
    status: int
    fields: dict[str, Any]
    """Empty unless the body is a JSON object."""

    @property
    def error(self) -> dict[str, Any]:
        error = self.fields.get("error")
        return error if isinstance(error, dict) else {}

    @property
    def problem(self) -> str:
        if "message" in self.error:
            return f"The server answered {self.status}: {printable(self.error['message'])}"
        if 300 <= self.status < 400:
            return f"The server answered {self.status}, a redirect, which devices never follow."
        return f"The server, or a proxy before it, gave an unexpected answer (HTTP {self.status})."


def new_client(transport: httpx.BaseTransport | None) -> httpx.Client:
    import httpx

    class Cookies(httpx.Cookies):
        def extract_cookies(self, response: httpx.Response) -> None:
            # Only a load balancer sets any, and httpx's search for them is slow.
            if "Set-Cookie" in response.headers:
                super().extract_cookies(response)
                if sum(len(f"{cookie}") for cookie in self.jar) > _MOST_COOKIE_BYTES:
                    self.clear()  # or a server could fill the memory with them

    class Client(httpx.Client):
        cookies = Cookies()  # type: ignore[override]

    return Client(
        transport=transport,
        follow_redirects=False,
        timeout=httpx.Timeout(30, connect=10),
        headers=_HEADERS,
    )


@contextmanager
def request(
    client: httpx.Client, method: str, server: str, route: str, **options: Any
) -> Iterator[httpx.Response]:
    import httpx

    # Made here, since the client's own merging of URLs and settings adds to each report's cost.
    timeout = httpx.Timeout(options.pop("timeout", client.timeout)).as_dict()
    options |= {"extensions": {"trace": read_timeout.watch, "timeout": timeout}}
    options |= {"headers": _HEADERS | options.get("headers", {}), "cookies": client.cookies}
    try:
        sent = httpx.Request(method, _address(server, route), **options)
        with closing(client.send(sent, stream=True)) as response:
            # A compressed body could swell past any limit before it is counted.
            if response.headers.get("Content-Encoding", "identity") != "identity":
                raise Unavailable("The server compressed its answer, though asked not to.")
            yield response
    except httpx.HTTPError as error:
        cause = printable(error).rstrip(".") or type(error).__name__
        raise Unavailable(f"The server {server} cannot be reached: {cause}.") from None


@lru_cache(maxsize=16)
def _address(server: str, route: str) -> httpx.URL:
    import httpx

    return httpx.URL(f"{server}/api/v1/{route}")


def read(response: httpx.Response) -> Reply:
    body = bytearray()
    for piece in response.iter_bytes():
        body += piece
        if len(body) > _MOST_REPLY_BYTES:
            raise Unavailable(f"The server's answer is over {_MOST_REPLY_BYTES:,} bytes long.")
    try:
        fields = json.loads(body) if body else None
    except (ValueError, RecursionError):
        fields = None
    return Reply(response.status_code, fields if isinstance(fields, dict) else {})


def is_within(seconds: float, since: float) -> bool:
    """False also when the clock has been set back, which must not stall a device for years."""
    return 0 <= time.time() - since < seconds


class Pause:
    """The quiet that one host is owed."""

    def __init__(self, store: Store, name: str) -> None:
        self._store, self._name = store, name

    def check(self) -> None:
        pause = self._store.get(self._name)
        if pause and is_within(pause["seconds"], pause["since"]):
            left = pause["since"] + pause["seconds"] - time.time()
            kind = NoFilterYet if pause["no_filter"] else Paused
            said = "It is given" if pause.get("silent") else "It asks for"
            raise kind(f"{pause['problem']} {said} {left:.0f} s more of quiet.", left)

    def heed(self, response: httpx.Response) -> None:
        if response.status_code in (429, 503):
            reply, seconds = read(response), retry_after(response)
            no_filter = reply.error.get("code") == "no_filter"
            self.start(seconds, reply.problem, no_filter=no_filter)
            raise (NoFilterYet if no_filter else Paused)(reply.problem, seconds)

    def start(
        self, seconds: float, problem: str, no_filter: bool = False, silent: bool = False
    ) -> None:
        pause = {"since": time.time(), "seconds": seconds, "problem": problem}
        self._store.set(**{self._name: pause | {"no_filter": no_filter, "silent": silent}})


class Server:
    """The routes under /device/, as an enrolled device sees them."""

    def __init__(self, store: Store, client: httpx.Client) -> None:
        self._store, self._client = store, client
        self._pause = Pause(store, "pause")

    @contextmanager
    def call(
        self,
        route: str,
        body: bytes | None = None,
        etag: str | None = None,
        headers: dict[str, str] | None = None,
    ) -> Iterator[httpx.Response]:
        self._pause.check()
        plain, pinned, current = self._store.get_many(ENROLMENT, PINNED_ENROLMENT, "filter")
        enrolment = pinned or plain
        headers = {**(headers or {}), "Authorization": f"Bearer {enrolment['token']}"}
        headers |= {"Content-Type": "application/json"} if body else {}
        headers |= {"If-None-Match": etag} if etag else {}
        target = ("POST" if body else "GET", enrolment["server"], f"device/{route}")
        with (
            self._patience(route, current) as timeout,
            request(
                self._client, *target, content=body, headers=headers, timeout=timeout
            ) as response,
        ):
            self._check_status(response)
            yield response

    @contextmanager
    def _patience(self, route: str, current: dict[str, Any] | None) -> Iterator[httpx.Timeout]:
        """Behind a relay, a silent provider must not hold up report after report."""
        import httpx

        if route.startswith("filters/") or not (current or {}).get("relay"):
            yield self._client.timeout
            return
        try:
            yield httpx.Timeout(_BRIEF_TIMEOUT)
        except Unavailable as error:
            if isinstance(error.__context__, httpx.TimeoutException):
                self._pause.start(_QUIET_AFTER_TIMEOUT, str(error), silent=True)
            raise

    def _check_status(self, response: httpx.Response) -> None:
        if response.status_code == 401:
            raise TokenRefused(
                "The server refuses this device's token, which may have been revoked; "
                "ask the provider for a new enrolment link."
            )
        self._pause.heed(response)


def clock_offset(response: httpx.Response) -> float | None:
    """Seconds by which this clock is ahead of the host's."""
    try:
        date = parsedate_to_datetime(response.headers.get("Date", ""))
        return clock.wall() - date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def retry_after(response: httpx.Response) -> float:
    value = response.headers.get("Retry-After", "0").strip()
    try:
        seconds = (
            int(value)
            if value.isdigit()
            else parsedate_to_datetime(value).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0
    return min(seconds, _LONGEST_PAUSE)
