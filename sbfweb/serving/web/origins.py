"""Applies `areas.common.cors` to the replies that the event loop makes itself."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseFailure
from django.db import connection

from areas.common.cors import headers_for, is_undecided
from areas.devices.models import Witness
from sbfweb.serving.web import Message

_FRESH_SECONDS = 1.0


class Origins:
    """The witnesses' are read at most once a second, and only for a request with an Origin."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._witnesses, self._read_at = frozenset[str](), -math.inf

    async def headers_for(self, scope: Message) -> dict[str, str]:
        named = (value for name, value in scope["headers"] if name == b"origin")
        origin, allowed = b",".join(named).decode("latin-1"), settings.APP_ORIGINS
        if is_undecided(allowed, scope["path"], origin):
            if self._is_stale():
                await asyncio.wrap_future(self._thread.submit(self._read))
            allowed = self._witnesses.union(allowed)
        return headers_for(allowed, scope["method"], scope["path"], origin)

    def _is_stale(self) -> bool:
        return time.monotonic() - self._read_at > _FRESH_SECONDS

    def _read(self) -> None:
        if self._is_stale():  # or a request ahead of this one has read them
            with suppress(DatabaseFailure):
                self._witnesses = Witness.origins()
            self._read_at = time.monotonic()
            connection.close()
