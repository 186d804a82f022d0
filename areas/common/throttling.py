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

from areas.common.addresses import address_of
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
    "address joins": Rate(1_000, 2),
    "wrong credentials": Rate(100, 1),
    "repeated credentials": Rate(30, 1),
    # At a witness, by set, by address, or for all together.
    "witnessed proposals": Rate(30, 0.1),
    "refused filters": Rate(30, 1 / 60),
    "all refused filters": Rate(300, 1 / 20),
    "witness notices": Rate(5, 1 / 3600),
    "witness logins": Rate(10, 1 / 60),
    "all witness logins": Rate(100, 1 / 10),
}
MOST_BUCKETS = 50_000

_buckets: OrderedDict[tuple[str, Hashable], tuple[float, float]] = OrderedDict()
_wrong: OrderedDict[int, None] = OrderedDict()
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


def count_wrong_credential(address: str | None, token: str | None = None) -> Refusal | None:
    """The 429 to give in place of the usual refusal, if any. Right ones are never held back.

    A revoked device repeats one token. Its repeats have an allowance of their own, so it learns
    that it is revoked whatever else comes from its address.
    """
    pair = hash((address, token))  # so that no token is kept
    if token and _is_repeated(pair):
        seconds = take("repeated credentials", pair)
    else:
        seconds = take("wrong credentials", address)
    message = f"Too many wrong credentials came from this address; try again in {seconds} s."
    return Refusal(message, "throttled", 429, seconds) if seconds else None


def _is_repeated(pair: int) -> bool:
    with _lock:
        is_known = pair in _wrong
        _wrong[pair] = None
        _wrong.move_to_end(pair)
        if len(_wrong) > MOST_BUCKETS:
            _wrong.popitem(last=False)
    return is_known


def reset() -> None:
    with _lock:
        _buckets.clear()
        _wrong.clear()


class CallerThrottle:
    """Counts every API request against its credential or, if it needs none, its address."""

    def allow_request(self, request: Any, view: Any) -> bool:
        if not request.user.is_authenticated:
            # By route, so that a flood of Geocookies leaves enrolment open behind a proxy.
            spend("address requests", (address_of(request), type(view).__name__))
            return True
        kind, caller = request.user._meta.model_name, request.user.pk
        if f"{kind} requests" not in RATES:  # an API key, or a dashboard login
            spend("management requests", (kind, caller))
            return True
        spend(f"{kind} requests", caller)
        if "version" in view.kwargs:  # only the routes to a filter's bytes name one
            spend(f"{kind} downloads", caller)
        return True
