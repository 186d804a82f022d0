"""A partner's one way out to the network: joining the provider, and calling it afterwards."""

import hashlib
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import httpx

from areas.common.errors import Refusal
from protocol.client.addresses import BASE
from protocol.client.enrolment import token_in
from protocol.client.errors import DeviceError, TokenRefused, Unavailable, printable
from protocol.client.http import is_within, read, request, retry_after
from sbfweb.partner.folder import Folder
from sbfweb.partner.logs import Log


class Link(NamedTuple):
    server: str
    code: str

    @property
    def code_sha256(self) -> str:
        return hashlib.sha256(self.code.encode()).hexdigest()

    @property
    def origin(self) -> str:
        """As a browser writes it."""
        address = httpx.URL(self.server.lower())
        return f"{address.scheme}://{address.netloc.decode()}"


def parse_link(link: str, role: str) -> Link:
    if match := re.fullmatch(rf"({BASE})/{role}/?(?:\?[^\s#]*)?#([!-~]+)", link.strip()):
        with suppress(httpx.InvalidURL, ValueError):
            address = httpx.URL(match[1])
            if address.raw_host.decode().encode("idna") and 0 <= (address.port or 0) <= 65_535:
                return Link(match[1], match[2])
    raise Refusal(
        f"A {role}'s link looks like https://SERVER/{role}#CODE; copy all of it, in quotes."
    )


class Caller:
    def __init__(self, folder: Folder, client: httpx.Client, log: Log, revoked: str) -> None:
        """`revoked` is what to say once the provider refuses the token."""
        self._folder, self._client, self._log, self._revoked = folder, client, log, revoked

    @contextmanager
    def call(
        self, route: str, body: bytes | None = None, etag: str | None = None
    ) -> Iterator[httpx.Response]:
        pause, membership = self._folder.get("pause"), self._folder.get("membership")
        if pause and is_within(pause["seconds"], pause["since"]):
            raise Unavailable(pause["problem"])
        headers = {"Authorization": f"Bearer {membership['token']}"}
        headers |= {"Content-Type": "application/json"} if body else {}
        headers |= {"If-None-Match": etag} if etag else {}
        target = ("POST" if body else "GET", membership["server"], f"{self._folder.role}/{route}")
        with request(self._client, *target, content=body, headers=headers) as response:
            self._check_status(response)
            yield response

    def _has_spent(self, link: Link) -> bool:
        return (self._folder.get("membership") or {}).get("code_sha256") == link.code_sha256

    def _spend(self, link: Link, **more: str) -> dict[str, str]:
        """The membership that the link buys."""
        address, role = httpx.URL(link.server), self._folder.role
        if address.scheme == "http" and address.host not in ("localhost", "127.0.0.1", "::1"):
            self._log.warning(
                "This link uses plain http: anyone on the way can take the %s's token.", role
            )
        body = {"code": link.code, **more}
        with request(self._client, "POST", link.server, f"{role}/join", json=body) as response:
            reply = read(response)
        if reply.status != 201:
            raise DeviceError(reply.problem)
        names = {key: printable(reply.fields.get(key)) for key in ("name", "url")}
        place = {"server": link.server, "origin": link.origin, "code_sha256": link.code_sha256}
        return {**place, "token": token_in(reply.fields), **names}

    def _check_status(self, response: httpx.Response) -> None:
        if response.status_code == 401:
            reply = read(response)
            # A 401 in another shape comes from a proxy, which cannot revoke anyone.
            raise TokenRefused(self._revoked) if reply.error else Unavailable(reply.problem)
        if response.status_code in (429, 503):
            problem, seconds = read(response).problem, retry_after(response)
            self._folder.set(pause={"since": time.time(), "seconds": seconds, "problem": problem})
            raise Unavailable(problem)
