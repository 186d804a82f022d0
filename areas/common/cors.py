"""The one rule for which pages of other origins may call as a device (CORS).

It is plain Python and no middleware, because `sbfweb serve` answers most device requests before
Django sees them, and a relay has no Django. It never allows cookies: a device has its token.
"""

import re
from collections.abc import Collection

BAD_ORIGINS = (
    "SBFWEB_APP_ORIGINS must list origins with no path or wildcard, separated by commas, "
    "such as capacitor://localhost,https://app.example.org."
)
_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?")
_DEFAULT_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")
_DEVICE_ROUTE = re.compile(r"/api/v1/(enrol|enrol/terms|device/(filter|filters/\d+|reports|pass))")
_EXPOSED = "Accept-Ranges, Content-Range, Date, ETag, Retry-After"
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, If-None-Match, If-Range, Range",
    "Access-Control-Max-Age": "7200",
}


def origins_in(text: str) -> frozenset[str]:
    """As browsers write them. Raises ValueError."""
    listed = [item.strip().lower().removesuffix("/") for item in text.split(",") if item.strip()]
    if not all(map(_ORIGIN.fullmatch, listed)):
        raise ValueError(BAD_ORIGINS)
    return frozenset(_DEFAULT_PORT.sub(r"\1\2", origin) for origin in listed)


def is_undecided(allowed: Collection[str], path: str, origin: str) -> bool:
    """Whether it is worth looking for this origin among the witnesses'."""
    return bool(origin and origin not in allowed and _DEVICE_ROUTE.fullmatch(path))


def headers_for(allowed: Collection[str], method: str, path: str, origin: str) -> dict[str, str]:
    """What to add to the response, whatever its status."""
    if not allowed or not _DEVICE_ROUTE.fullmatch(path):
        return {}
    if origin not in allowed:
        return {"Vary": "Origin"}
    more = _PREFLIGHT if method == "OPTIONS" else {"Access-Control-Expose-Headers": _EXPOSED}
    return {"Vary": "Origin", "Access-Control-Allow-Origin": origin, **more}
