"""Rate limits, as token buckets in the memory of each web process.

A refused request costs its caller nothing, and one caller's bucket never touches another's.
Memory is bounded: the caller that was seen longest ago is forgotten, and starts full again.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable
from time import monotonic
from typing import Any, NamedTuple

from rest_framework.throttling import BaseThrottle

from areas.common.errors import Refusal


class Rate(NamedTuple):
    burst: int
    per_second: float


RATES = {
    "device reports": Rate(5_000, 50),
    "device requests": Rate(5_000, 50),
    "device downloads": Rate(300, 0.2),
    "relay requests": Rate(10_000, 100),
    "relay downloads": Rate(2_000, 2),
    "sensor requests": Rate(5_000, 10),
    "management requests": Rate(10_000, 100),
    "address requests": Rate(10_000, 100),
}
MOST_BUCKETS = 50_000

_buckets: OrderedDict[tuple[str, Hashable], tuple[float, float]] = OrderedDict()
_lock = threading.Lock()


def take(limit: str, caller: Hashable, count: int = 1) -> int:
    """Takes all of `count` and returns 0, or takes none and returns the seconds to wait."""
    rate = RATES[limit]
    with _lock:
        now = monotonic()
        left, then = _buckets.pop((limit, caller), (rate.burst, now))
        left = min(rate.burst, left + (now - then) * rate.per_second)
        _buckets[limit, caller] = (left - count if count <= left else left, now)
        if len(_buckets) > MOST_BUCKETS:
            _buckets.popitem(last=False)
    return max(0, math.ceil((count - left) / rate.per_second))


def give_back(limit: str, caller: Hashable, count: int) -> None:
    take(limit, caller, -count)


def spend(limit: str, caller: Hashable, count: int = 1) -> None:
    if seconds := take(limit, caller, count):
        message = f"Too many {limit.split()[-1]} in a short time; try again in {seconds} s."
        raise Refusal(message, "throttled", 429, seconds)


def reset() -> None:
    with _lock:
        _buckets.clear()


class CallerThrottle(BaseThrottle):
    """Counts every API request against its credential or, if it needs none, its address."""

    def allow_request(self, request: Any, view: Any) -> bool:
        if not request.user.is_authenticated:
            # By route, so that a flood of Geocookies leaves enrolment open behind a proxy.
            spend("address requests", (request.META.get("REMOTE_ADDR"), type(view).__name__))
            return True
        kind, caller = request.user._meta.model_name, request.user.pk
        if f"{kind} requests" not in RATES:  # an API key, or a dashboard login
            spend("management requests", (kind, caller))
            return True
        spend(f"{kind} requests", caller)
        if "version" in view.kwargs:  # only the routes to a filter's bytes name one
            spend(f"{kind} downloads", caller)
        return True
