"""Spends a link for a token. Whatever can fail on this side fails before the code is spent."""

import ipaddress
import logging
import re
from dataclasses import asdict
from typing import Any

import httpx

from protocol.client.errors import DeviceError, printable
from protocol.client.http import read, request
from protocol.client.store import Store
from protocol.client.terms import Limits, Offer

log = logging.getLogger("protocol.client")
_LINK = re.compile(r"((?i:https?)://[^\s/?#@]+(?:/[^\s?#]*)?)/enrol/?(?:\?[^\s#]*)?#([!-~]+)")
_BAD_LINK = "An enrolment link looks like https://SERVER/enrol#CODE; copy all of it, in quotes."


def enrol(client: httpx.Client, store: Store, link: str, limits: Limits, force: bool) -> None:
    server, code = _parse_link(link)
    store.create()
    if store.is_enrolled() and not force:
        raise DeviceError(
            f"A device is already enrolled in {store.folder}; choose another folder, "
            "or use --force to replace it and discard its queued reports."
        )
    fields = _spend(client, server, code)
    offer = Offer.parse(fields)
    names = {name: printable(fields.get(name, "")) for name in ("device", "area_set")}
    with store.transaction() as state:
        state.clear()
        state.set(format=1, enrolment={"server": server, "token": fields["token"], **names})
        state.set(terms=asdict(offer.terms), interval=offer.report_interval, limits=asdict(limits))


def _parse_link(link: str) -> tuple[str, str]:
    match = _LINK.fullmatch(link.strip())
    if match is None:
        raise DeviceError(_BAD_LINK)
    try:
        address = httpx.URL(match[1])
        address.raw_host.decode().encode("idna")
    except (httpx.InvalidURL, ValueError):
        raise DeviceError(_BAD_LINK) from None
    if not address.host or not 0 <= (address.port or 0) <= 65_535:
        raise DeviceError(_BAD_LINK)
    if address.scheme == "http" and not _is_loopback(address.host):
        log.warning(
            "This link uses plain http: anyone on the way to %s can take the device's token "
            "or swap its filter. Ask for an https link.",
            address.host,
        )
    return match[1], match[2]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _spend(client: httpx.Client, server: str, code: str) -> dict[str, Any]:
    with request(client, "POST", server, "enrol", json={"code": code}) as response:
        answer = read(response)
    if answer.status != 201:
        raise DeviceError(answer.problem)
    token = answer.fields.get("token")
    if not isinstance(token, str) or not re.fullmatch("[!-~]{1,1000}", token):
        raise DeviceError("The server's answer holds no usable token.")
    return answer.fields
