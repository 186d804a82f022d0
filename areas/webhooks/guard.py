"""Which addresses a webhook may reach.

The resolver's answers are judged, never a name's spelling, and callers connect only to the
addresses returned here. One refused address refuses the whole name.
"""

import socket
import threading
from concurrent.futures import Future
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx
from django.conf import settings

from areas.common.errors import Refusal

Address = IPv4Address | IPv6Address
_SETTING = "SBFWEB_WEBHOOK_ALLOW_PRIVATE"
_NAT64 = ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ip_network("2000::/3")
# Python calls some of these global: protocol assignments, relays, and Azure's host agent.
_SPECIAL = [
    ip_network(network)
    for network in ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16", "2001::/23", "3fff::/20")
]


def parse(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        url.raw_host.decode().encode("idna")
        port_fits = url.port is None or 0 < url.port < 65536
        if url.scheme in ("http", "https") and url.host and port_fits and " " not in text:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise Refusal("The URL is not valid; write it like https://example.org/hook.")


def addresses_of(url: httpx.URL, seconds: float) -> list[Address]:
    """Unchecked, so only for a URL from the server's own settings."""
    return [_unmapped(ip_address(text)) for text in _resolve(url.raw_host.decode(), seconds)]


def checked_addresses(url: httpx.URL, seconds: float) -> list[Address]:
    """Raises Refusal for a forbidden target, and OSError if the name cannot be resolved."""
    addresses = addresses_of(url, seconds)
    if not all(_is_public(address) or _is_listed(address) for address in addresses):
        raise Refusal(
            f"{url.host} is a private, loopback or link-local target. Use a public address, "
            f"or ask the operator to list its network in {_SETTING}.",
            "private_target",
        )
    return list(dict.fromkeys(addresses))


def _resolve(host: str, seconds: float) -> list[str]:
    """In a thread, because the system's resolver takes no time limit."""
    resolved: Future[list[str]] = Future()

    def ask() -> None:
        try:
            found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            resolved.set_result([str(entry[4][0]) for entry in found])
        except OSError as error:
            resolved.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return resolved.result(seconds)


def _unmapped(address: Address) -> Address:
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def _is_public(address: Address) -> bool:
    if isinstance(address, IPv6Address):
        if address in _NAT64:
            return _is_public(IPv4Address(address.packed[-4:]))
        if address.sixtofour:
            return _is_public(address.sixtofour)
        if address not in _GLOBAL_UNICAST:
            return False
    special = address.is_multicast or any(address in network for network in _SPECIAL)
    return address.is_global and not special


def _is_listed(address: Address) -> bool:
    try:
        networks = [ip_network(n.strip(), strict=False) for n in settings.WEBHOOK_ALLOW_PRIVATE]
    except ValueError:
        raise Refusal(
            f"{_SETTING} is not valid; the operator must write it like 127.0.0.1,10.0.0.0/8."
        ) from None
    return any(address in network for network in networks)
