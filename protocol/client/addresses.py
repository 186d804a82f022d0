"""Which addresses a device will call, and which of those others can listen in on."""

import ipaddress
import re
from functools import lru_cache

# No user name: httpx would send it in place of the device's own credential.
BASE = r"(?i:https?)://[^\s/?#@]+(?:/[^\s?#]*)?"


@lru_cache(maxsize=16)
def is_usable(url: str) -> bool:
    """Remembered, since every report asks a dozen times about the relay's address."""
    import httpx

    if not (re.fullmatch(BASE, url) and url.isprintable()):
        return False
    try:
        address = httpx.URL(url)
        address.raw_host.decode().encode("idna")
        return bool(address.host) and 0 <= (address.port or 0) <= 65_535
    except (httpx.InvalidURL, ValueError):
        return False


def is_exposed(url: str) -> bool:
    """Whether it is plain http to another machine."""
    import httpx

    address = httpx.URL(url)
    try:
        is_loopback = ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        is_loopback = address.host == "localhost"
    return address.scheme == "http" and not is_loopback


def normal(url: str) -> str:
    """One spelling for each address, in ASCII, so that no look-alike letter passes for another."""
    import httpx

    # Twice, since httpx drops a default port only once the scheme is in lower case.
    return str(httpx.URL(str(httpx.URL(url)))).rstrip("/")


def host_of(url: str) -> str:
    import httpx

    return httpx.URL(url).host
