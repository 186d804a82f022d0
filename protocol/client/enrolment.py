"""Spends a link for a token. Whatever can fail on this side fails before the code is spent."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from protocol.client.addresses import BASE, host_of, is_exposed, is_usable
from protocol.client.errors import DeviceError, printable
from protocol.client.http import read, request
from protocol.client.store import Store
from protocol.client.terms import Limits, Offer, Terms, check_relay
from protocol.client.words import introduction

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
) -> None:
    server, code = parse_link(link, "enrol")
    store.create()
    if store.is_enrolled() and not force:
        raise DeviceError(
            f"A device is already enrolled in {store.folder}; choose another folder, "
            "or use --force to replace it and discard its queued reports."
        )
    shown = _agreed(client, server, code, limits, agree) if agree else None
    fields = spend(client, server, code, "enrol", name)
    offer = shown or Offer.parse(fields)
    check_relay(offer.terms)
    names = {key: printable(fields.get(key, "")) for key in ("device", "area_set")}
    joining = fields.get("join")
    with store.transaction() as state:
        state.clear()
        state.set(format=1, enrolment={"server": server, "token": fields["token"], **names})
        state.set(terms=asdict(offer.terms), interval=offer.report_interval, limits=asdict(limits))
        state.set(max_accuracy=offer.max_accuracy, introduction=introduction(fields))
        if isinstance(joining, dict):
            state.set(join={"needs_approval": joining.get("needs_approval") is True})


def _agreed(
    client: httpx.Client,
    server: str,
    code: str,
    limits: Limits,
    agree: Callable[[Terms, float], bool],
) -> Offer:
    offer = Offer.parse(preview(client, server, code, "enrol"))
    check_relay(offer.terms)
    if not agree(offer.terms, max(offer.report_interval, limits.min_report_interval)):
        raise DeviceError("Not enrolled; the link is still good.")
    return offer


def parse_link(link: str, page: str) -> tuple[str, str]:
    match = re.fullmatch(rf"({BASE})/{page}/?(?:\?[^\s#]*)?#([!-~]+)", link.strip())
    if match is None or not is_usable(match[1]):
        raise DeviceError(
            f"An enrolment link looks like https://SERVER/{page}#CODE; copy all of it, in quotes."
        )
    if is_exposed(match[1]):
        log.warning(
            "This link uses plain http: anyone on the way to %s can take the device's token "
            "or swap what it is sent. Ask for an https link.",
            host_of(match[1]),
        )
    return match[1], match[2]


def preview(client: httpx.Client, server: str, code: str, route: str) -> dict[str, Any]:
    """The terms that `spend` would get. The code stays good."""
    return _post_code(client, server, code, f"{route}/terms", 200)


def spend(
    client: httpx.Client, server: str, code: str, route: str, name: str | None = None
) -> dict[str, Any]:
    fields = _post_code(client, server, code, route, 201, name)
    token = fields.get("token")
    if not isinstance(token, str) or not re.fullmatch("[!-~]{1,1000}", token):
        raise DeviceError("The server's answer holds no usable token.")
    return fields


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
