"""The work that no device waits for, in threads of the relay's first process."""

import time
from functools import partial

from sbfweb.partner.chores import keep_doing
from sbfweb.relay.following import Downloader, sync
from sbfweb.relay.forwarding import forward
from sbfweb.relay.logs import log
from sbfweb.relay.provider import Provider
from sbfweb.relay.store import Store

_SYNC_SECONDS = 2


class Background:
    def __init__(self, store: Store, provider: Provider) -> None:
        self._store, self._provider = store, provider
        self._next_sync = 0.0

    def start(self) -> None:
        chores = (
            self._sync_if_due,
            Downloader(self._store, self._provider).run,
            partial(forward, self._store, self._provider),
        )
        keep_doing(chores, log)

    def _sync_if_due(self) -> None:
        asked, answered, failed = (self._store.get(n) or 0 for n in ("asked", "answered", "failed"))
        if asked > max(answered, failed) or time.monotonic() >= self._next_sync:
            self._next_sync = time.monotonic() + _SYNC_SECONDS
            sync(self._store, self._provider)
