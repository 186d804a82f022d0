"""The work that no device waits for, in threads of the relay's first process.

Each chore has its own thread, so a long download delays neither a revocation nor a report. A
chore may be cut off at any point.
"""

import threading
import time
from collections.abc import Callable
from functools import partial

from protocol.client.errors import DeviceError
from sbfweb.relay.following import Downloader, sync
from sbfweb.relay.forwarding import forward
from sbfweb.relay.logs import log, log_failure
from sbfweb.relay.provider import Provider
from sbfweb.relay.store import Store

_SYNC_SECONDS = 2
_REST_SECONDS = 0.1
"""Between rounds. It also limits how often strangers can make the relay call the provider."""
_RETRY_SECONDS = 1
_QUIET_SECONDS = 300


class Background:
    def __init__(self, store: Store, provider: Provider) -> None:
        self._store, self._provider = store, provider
        self._next_sync = 0.0
        self._said: dict[str, float] = {}
        self.stopping = threading.Event()

    def start(self) -> list[threading.Thread]:
        chores = (
            self._sync_if_due,
            Downloader(self._store, self._provider).run,
            partial(forward, self._store, self._provider),
        )
        threads = [threading.Thread(target=self._repeat, args=[c], daemon=True) for c in chores]
        for thread in threads:
            thread.start()
        return threads

    def _sync_if_due(self) -> None:
        asked, answered, failed = (self._store.get(n) or 0 for n in ("asked", "answered", "failed"))
        if asked > max(answered, failed) or time.monotonic() >= self._next_sync:
            self._next_sync = time.monotonic() + _SYNC_SECONDS
            sync(self._store, self._provider)

    def _repeat(self, chore: Callable[[], None]) -> None:
        rest = 0.0
        while not self.stopping.wait(rest):
            rest = _RETRY_SECONDS
            try:
                chore()
                rest = _REST_SECONDS
            except DeviceError as error:
                if self._is_news(str(error)):
                    log.warning("%s", error)
            except Exception as error:
                if self._is_news(type(error).__name__):
                    log_failure(error)

    def _is_news(self, problem: str) -> bool:
        now = time.monotonic()
        said = {text: until for text, until in list(self._said.items()) if until > now}
        self._said = {problem: now + _QUIET_SECONDS} | said
        return problem not in said
