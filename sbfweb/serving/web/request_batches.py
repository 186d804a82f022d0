"""Gathering the device requests that arrive together, for `areas.api.clients.batched_requests`.

A lane has one thread and one database connection. While it works on a group the next one forms,
so a busier server does less work for each request, and a quiet one waits for nothing.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.db import connection
from django.http.request import split_domain_port, validate_host

from areas.api.clients.batched_requests import Call, Reply, check_filters, store_reports
from sbfweb.serving.web.requests import Request

_LARGEST_GROUP = 200
_GATHERING = 0.002
"""Seconds that a busy lane waits between groups, which makes them larger and so cheaper."""
_LARGEST_BODY = 2**14
"""A long queue takes a while to check, which should not hold up the others."""

logger = logging.getLogger(__name__)

_Work = Callable[[Sequence[Call]], list[Reply | None]]


class Lane:
    def __init__(self, work: _Work) -> None:
        self._work, self._thread = work, ThreadPoolExecutor(1)
        self._waiting: list[tuple[Call, asyncio.Future[Reply | None]]] = []
        self._driver: asyncio.Task[None] | None = None

    def reply_to(self, call: Call) -> asyncio.Future[Reply | None]:
        future = asyncio.get_running_loop().create_future()
        self._waiting.append((call, future))
        if self._driver is None or self._driver.done():
            self._driver = asyncio.create_task(self._drive())
        return future

    async def _drive(self) -> None:
        while group := self._waiting[:_LARGEST_GROUP]:
            del self._waiting[:_LARGEST_GROUP]
            calls, replies = [call for call, _ in group], list[Reply | None]([None] * len(group))
            try:
                replies = await asyncio.wrap_future(self._thread.submit(self._try, calls))
            finally:
                for (_, future), reply in zip(group, replies, strict=True):
                    if not future.cancelled():
                        future.set_result(reply)
            if self._waiting:
                await asyncio.sleep(_GATHERING)

    def _try(self, calls: list[Call]) -> list[Reply | None]:
        try:
            _connect()
            return self._work(calls)
        except DatabaseFailure:
            connection.close()
        except Exception:
            logger.exception("A group of device requests broke.")
        # Each view will now try its own request, and say what went wrong.
        return [None] * len(calls)


class Lanes:
    def __init__(self) -> None:
        # Two, so that a check never waits for a commit.
        self._by_route = {
            ("GET", "/api/v1/device/filter"): Lane(check_filters),
            ("POST", "/api/v1/device/reports"): Lane(store_reports),
        }

    async def reply_to(self, request: Request) -> Reply | None:
        """None unless it is an ordinary request of a device."""
        lane = self._by_route.get((request.scope["method"], request.scope["path"]))
        call = lane and _call_in(request)
        return await lane.reply_to(call) if lane and call else None


def _call_in(request: Request) -> Call | None:
    headers = request.headers
    scheme, _, token = headers.get("authorization", "").partition(" ")
    is_json = headers.get("content-type", "").partition(";")[0] == "application/json"
    fits = not request.length or (is_json and request.length <= _LARGEST_BODY)
    if not (fits and scheme.lower() == "bearer" and _is_ours(headers.get("host", ""))):
        return None
    request.body.seek(0)
    return Call(token.strip(), request.body.read(), headers.get("if-none-match", ""))


@lru_cache(maxsize=64)
def _is_ours(host: str) -> bool:
    domain, _ = split_domain_port(host)
    return bool(domain) and validate_host(domain, settings.ALLOWED_HOSTS)


def _connect() -> None:
    if connection.connection is None and connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            # A lock on one device's rows must not hold up the whole lane.
            cursor.execute("SET lock_timeout = '200ms'")
