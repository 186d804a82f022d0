"""The provider's routes, as the witness sees them. Every answer is read within a limit."""

import json
import re
import time
from typing import Any, NamedTuple

import httpx

from areas.common.errors import Refusal
from areas.common.names import as_line
from protocol.client.errors import Unavailable, printable
from protocol.client.http import Reply
from protocol.core.proposals import MOST_PROPOSAL_BYTES
from protocol.core.statements import MOST_SET_ID
from protocol.core.wire import MOST_VERSION
from protocol.errors import ProtocolError
from sbfweb.partner.provider_client import Caller, Link, parse_link
from sbfweb.witness.logs import log
from sbfweb.witness.store import APPROVED, REFUSED, WAITING, Store, as_base64

MOST_STATE_BYTES = 1_000_000
MOST_SETS = 1_000
_MOST_REPLY_BYTES = 10_000
_MOST_SECONDS = 120
_LONGEST_ADDRESS = 250
_LONGEST_WORDS = 250
REVOKED = "The provider has revoked this witness; ask it for a new link."


class Unsigned(NamedTuple):
    version: int
    proposal: str
    sha256: str
    sealed_seed: str


class Asked(NamedTuple):
    """One set of the provider's state. None of it is believed."""

    id: int
    proposal: str | None
    decision: str | None
    approved: str | None
    filter: Unsigned | None
    organisation: str | None
    purpose: str | None


class Provider(Caller):
    def __init__(self, store: Store, client: httpx.Client) -> None:
        super().__init__(store, client, log, REVOKED)
        self._store = store

    def join(self, text: str) -> None:
        """Devices have pinned the key with the provider's address, so neither ever changes."""
        link, store = _canonical(parse_link(text, Store.role)), self._store
        if store.has_joined() and store.provider != link.server:
            raise Refusal(
                f"The witness in {store.folder} serves {store.provider} for good; "
                "for another provider, choose another folder with --data-dir."
            )
        if not self._has_spent(link):
            key = as_base64(store.signing_key.verify_key.encode())
            sealing_key = as_base64(store.sealing_key.public_key.encode())
            store.set(membership=self._spend(link, key=key, sealing_key=sealing_key), pause=None)

    def state(self, etag: str | None) -> tuple[list[Asked], str | None] | None:
        """None if it has not changed."""
        with self.call("state", etag=etag) as response:
            if response.status_code == 304:
                return None
            _expect(response, 200)
            try:
                sets = _sets_in(_body(response, MOST_STATE_BYTES))
            except ProtocolError as error:
                raise Unavailable(f"The provider's list of sets is refused. {error}") from None
            etag = response.headers.get("ETag", "")
            return sets, etag if re.fullmatch("[!-~]{1,200}", etag) else None

    def proposal(self, set_id: int, digest: str) -> bytes:
        with self.call(f"sets/{set_id}/proposals/{digest}") as response:
            _expect(response, 200)
            return _body(response, MOST_PROPOSAL_BYTES)

    def post(self, set_id: int, route: str, **fields: object) -> None:
        with self.call(f"sets/{set_id}/{route}", json.dumps(fields).encode()) as response:
            _expect(response, 204)


def _canonical(link: Link) -> Link:
    path = httpx.URL(link.server).raw_path.decode().rstrip("/")
    if len(server := link.origin + path) > _LONGEST_ADDRESS:
        raise Refusal(f"The provider's address may have {_LONGEST_ADDRESS} characters at most.")
    return Link(server, link.code)


def _expect(response: httpx.Response, status: int) -> None:
    if response.status_code != status:
        try:
            fields = dict(json.loads(_body(response, _MOST_REPLY_BYTES)))
        except (ValueError, TypeError, RecursionError):
            fields = {}
        raise Unavailable(printable(Reply(response.status_code, fields).problem))


def _body(response: httpx.Response, most: int) -> bytes:
    too_long = ProtocolError(f"It is over the limit of {most:,} bytes.")
    if int(response.headers.get("Content-Length", 0)) > most:
        raise too_long
    body, deadline = bytearray(), time.monotonic() + _MOST_SECONDS
    for piece in response.iter_bytes():
        body += piece
        if len(body) > most:
            raise too_long
        if time.monotonic() > deadline:
            raise Unavailable(f"The provider took over {_MOST_SECONDS} s to answer.")
    return bytes(body)


def _sets_in(body: bytes) -> list[Asked]:
    try:
        listed = json.loads(body)["sets"]
        sets = list(map(_asked, listed[: MOST_SETS + 1]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ProtocolError("It is malformed.") from None
    if len(sets) > MOST_SETS:
        raise ProtocolError(f"A witness serves {MOST_SETS:,} sets at most.")
    if len({asked.id for asked in sets}) < len(sets):
        raise ProtocolError("It names a set twice.")
    return sets


def _asked(fields: Any) -> Asked:
    proposal, approved = (
        None if fields[name] is None else _digest(fields[name]) for name in ("proposal", "approved")
    )
    if fields["decision"] not in (WAITING, APPROVED, REFUSED, None):
        raise ValueError
    unsigned = None if fields["filter"] is None else _unsigned(fields["filter"])
    set_id = _number(fields["id"], MOST_SET_ID)
    words = _words(fields.get("organisation")), _words(fields.get("purpose"))
    return Asked(set_id, proposal, fields["decision"], approved, unsigned, *words)


def _words(value: object) -> str | None:
    """A provider of release 0.2.0 sends none."""
    if value is None:
        return None
    if not isinstance(value, str):
        raise ValueError
    return as_line(value[:_LONGEST_WORDS]) + "…" * (len(value) > _LONGEST_WORDS)


def _unsigned(fields: Any) -> Unsigned:
    digests = _digest(fields["proposal"]), _digest(fields["sha256"])
    return Unsigned(_number(fields["version"], MOST_VERSION), *digests, str(fields["seed"]))


def _number(value: object, most: int) -> int:
    if type(value) is not int or not 1 <= value <= most:
        raise ValueError
    return value


def _digest(value: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", value):
        raise ValueError
    return value
