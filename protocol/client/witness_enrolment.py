"""Meeting a witness at enrolment.

Its key and its provider's address come from the witness itself. Whatever the provider says of a
witness is only the provider's word, and is never used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from protocol.client import clock
from protocol.client.addresses import is_exposed, is_usable, normal
from protocol.client.errors import DeviceError, as_device_error, printable
from protocol.client.http import read, request
from protocol.client.pinning import Pinned, signed_in
from protocol.core.statements import KEY_BYTES, Pin, Statement, check_key
from protocol.core.suites import TILED_CURVE
from protocol.core.wire import parse_base64
from protocol.errors import ProtocolError

if TYPE_CHECKING:
    import httpx

_CLOSED = {
    "withdrawn": "The witness has withdrawn its approval of this set's areas",
    "removed": "The provider has removed this witness from the set",
}
_NOBODY_JOINS = "so no new device can join through it."


class Met(NamedTuple):
    url: str
    name: str
    key: bytes
    provider: str
    closed: list[dict[str, Any]]
    """The statements that still run, but that the witness no longer stands by."""

    def check_link(self, leads_to: str) -> None:
        if normal(leads_to) not in (self.url, normal(self.provider)):
            raise DeviceError(
                f"This link leads to {normal(leads_to)}, which is neither the witness at "
                f"{self.url} nor its provider, {normal(self.provider)}. The link was not used."
            )

    def pinned(self, terms: dict[str, Any]) -> Pinned:
        """Raises unless this witness vouches for those terms."""
        with as_device_error("Not enrolled; the link is still good. "):
            unsigned = f"The witness at {self.url} has signed no filter for this area set so far."
            if not terms.get("witness"):
                unsigned = "The provider says that this area set has no witness now."
            signed = signed_in(terms.get("statement"), unsigned)
            said = Statement.verified(signed, self.key)
            self._check_open(said)
            pin = Pin(self.key, self.provider, said.set_id, said.audience)
            pin.read(signed).check_current(clock.wall())
            if terms.get("suite") != TILED_CURVE.name or terms.get("relay") is not None:
                raise ProtocolError(
                    f"With a witness, a set must be {TILED_CURVE.name} with no relay."
                )
        return Pinned(self.url, self.name, pin, signed)

    def _check_open(self, said: Statement) -> None:
        for each in self.closed:
            last = each.get("up_to_version")
            is_later = isinstance(last, int) and said.version > last
            if each.get("set_id") == said.set_id and not is_later:
                other = "The witness does not approve this set now"
                cause = _CLOSED.get(str(each.get("reason")), other)
                raise ProtocolError(f"{cause}, {_NOBODY_JOINS}")


def meet(client: httpx.Client, address: str) -> Met:
    url = _checked_address(address)
    with request(client, "GET", url, "witness") as response:
        reply = read(response)
    opening = f"No witness answers at {url}. "
    if reply.status != 200:
        raise DeviceError(opening + reply.problem)
    provider = reply.fields.get("provider")
    if not isinstance(provider, str) or not is_usable(provider):
        raise DeviceError(opening + "The answer names no provider.")
    with as_device_error(opening):
        key = check_key(parse_base64(reply.fields.get("key"), "The key", KEY_BYTES))
    if reply.fields.get("revoked") is True:
        raise DeviceError(f"The provider has revoked this witness, {_NOBODY_JOINS}")
    listed = reply.fields.get("closed")
    closed = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    return Met(url, printable(reply.fields.get("name", "")), key, provider, closed)


def _checked_address(typed: str) -> str:
    address = typed.strip() if "://" in typed else f"https://{typed.strip()}"
    if not is_usable(address):
        raise DeviceError("A witness's address looks like https://witness.example, with no code.")
    if is_exposed(address):
        raise DeviceError(
            f"The witness's address {normal(address)} uses plain http, so anyone on the way "
            "could swap its key; ask the witness for its https address."
        )
    return normal(address).removesuffix("/witnessed")
