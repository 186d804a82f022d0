"""Spends a link for a token. Whatever can fail on this side fails before the code is spent."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from protocol.client.addresses import BASE, host_of, is_exposed, is_usable, normal
from protocol.client.errors import DeviceError, printable
from protocol.client.http import read, request
from protocol.client.pinning import Pinned
from protocol.client.store import ENROLMENT, PINNED_ENROLMENT, State, Store
from protocol.client.terms import Limits, Offer, Terms, check_relay, to_store
from protocol.client.witness_enrolment import meet
from protocol.client.words import LEAVING, UNCHECKED, introduction

if TYPE_CHECKING:
    import httpx

log = logging.getLogger("protocol.client")


def enrol(
    client: httpx.Client,
    store: Store,
    link: str,
    limits: Limits,
    force: bool,
    agree: Callable[[Terms, float], bool] | None,
    name: str | None = None,
    witness: str | None = None,
) -> None:
    server, page, code = _split(link, "enrol", "witnessed")
    store.create()
    if store.is_enrolled() and not force:
        raise DeviceError(
            f"A device is already enrolled in {store.folder}; choose another folder, "
            "or use --force to replace it and discard its queued reports."
        )
    met = shown = pinned = None
    if witness is not None or page == "witnessed":
        met = meet(client, server if witness is None else witness)
        met.check_link(server)
        server = normal(met.provider)
    _warn_if_exposed(server)
    if (old := Pinned.of(store)) and (met is None or met.key != old.pin.key):
        log.warning(LEAVING, old.url)
    if agree or met:
        fields = preview(client, server, code, "enrol")
        pinned = met.pinned(fields) if met else None
        if pinned:
            pinned.check_floor(store)
        shown = _agreed(Offer.parse(fields), pinned, limits, agree)
    fields = spend(client, server, code, "enrol", name)
    offer = shown or Offer.parse(fields)
    check_relay(offer.terms)
    with store.transaction() as state:
        state.clear()
        state.set(terms=to_store(offer.terms), interval=offer.report_interval)
        state.set(format=1, limits=asdict(limits), max_accuracy=offer.max_accuracy)
        _keep(state, server, fields, pinned)
    if fields.get("witness") and not pinned:
        log.warning(UNCHECKED)


def _keep(state: State, server: str, fields: dict[str, Any], pinned: Pinned | None) -> None:
    names = {key: printable(fields.get(key, "")) for key in ("device", "area_set")}
    record = {"server": server, "token": fields["token"], **names}
    state.set(**{PINNED_ENROLMENT if pinned else ENROLMENT: record})
    state.set(introduction=introduction(fields))
    if isinstance(joining := fields.get("join"), dict):
        state.set(join={"needs_approval": joining.get("needs_approval") is True})
    if pinned:
        pinned.save(state)


def _agreed(
    offer: Offer,
    pinned: Pinned | None,
    limits: Limits,
    agree: Callable[[Terms, float], bool] | None,
) -> Offer:
    check_relay(offer.terms)
    terms = replace(offer.terms, witness=pinned.witness if pinned else None)
    signed = terms.witness.least_interval if terms.witness else 0
    if agree and not agree(terms, max(offer.report_interval, limits.min_report_interval, signed)):
        raise DeviceError("Not enrolled; the link is still good.")
    return offer


def parse_link(link: str, page: str) -> tuple[str, str]:
    server, _, code = _split(link, page)
    _warn_if_exposed(server)
    return server, code


def _split(link: str, *pages: str) -> tuple[str, str, str]:
    match = re.fullmatch(rf"({BASE})/({'|'.join(pages)})/?(?:\?[^\s#]*)?#([!-~]+)", link.strip())
    if match is None or not is_usable(match[1]):
        raise DeviceError(
            f"An enrolment link looks like https://SERVER/{pages[0]}#CODE; "
            "copy all of it, in quotes."
        )
    return match[1], match[2], match[3]


def _warn_if_exposed(server: str) -> None:
    if is_exposed(server):
        log.warning(
            "This link uses plain http: anyone on the way to %s can take the device's token "
            "or swap what it is sent. Ask for an https link.",
            host_of(server),
        )


def preview(client: httpx.Client, server: str, code: str, route: str) -> dict[str, Any]:
    """The terms that `spend` would get. The code stays good."""
    return _post_code(client, server, code, f"{route}/terms", 200)


def spend(
    client: httpx.Client, server: str, code: str, route: str, name: str | None = None
) -> dict[str, Any]:
    fields = _post_code(client, server, code, route, 201, name)
    token_in(fields)
    return fields


def token_in(fields: dict[str, Any]) -> str:
    token = fields.get("token")
    if not isinstance(token, str) or not re.fullmatch("[!-~]{1,1000}", token):
        raise DeviceError("The server's answer holds no usable token.")
    return token


def _post_code(
    client: httpx.Client, server: str, code: str, route: str, expected: int, name: str | None = None
) -> dict[str, Any]:
    body = {"code": code} | ({"name": _sendable(name)} if name else {})
    with request(client, "POST", server, route, json=body) as response:
        reply = read(response)
    if reply.status != expected:
        raise DeviceError(reply.problem)
    return reply.fields


def _sendable(name: str) -> str:
    try:
        name.encode()
    except UnicodeError:
        raise DeviceError("The name is not valid text; check the terminal's encoding.") from None
    return name
