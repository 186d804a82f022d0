"""`sbfweb relay`. Whatever can fail on this side fails before the link is spent."""

import argparse
import os
import time
from functools import partial
from pathlib import Path

from areas.common.cors import BAD_ORIGINS, origins_in
from areas.common.errors import Refusal
from protocol.client.http import new_client
from sbfweb.partner import server_command
from sbfweb.partner.background_threads import keep_doing
from sbfweb.relay.forwarding import forward
from sbfweb.relay.logs import log
from sbfweb.relay.provider import Provider
from sbfweb.relay.provider_sync import Downloader, sync
from sbfweb.relay.store import Store
from sbfweb.serving.listening import listen

HELP = "Runs a relay, which computes reports for weak devices, until Ctrl-C."
_MOST_PROCESSES = 8
_SYNC_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    server_command.add_arguments(parser, Store.role, port=8100)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="sbfweb relay", description=HELP)
    add_arguments(parser)
    options = parser.parse_args(arguments)
    store = Store(Path(os.path.expanduser(options.data_dir)))
    log.start()
    with server_command.plain_exits(store):
        _run(store, options.join, options.host, options.port)


def _run(store: Store, link: str | None, host: str, port: int) -> None:
    try:
        origins_in(os.environ.get("SBFWEB_APP_ORIGINS", ""))
    except ValueError:
        raise Refusal(BAD_ORIGINS) from None
    server_command.check_start(store, link)
    store.create()
    with server_command.sole_use(store) as lock, listen(host, port) as listener:
        provider = Provider(store, new_client(None))
        if link is not None:
            provider.join(link)
        Background(store, provider).start()
        note = "The provider {server} sends devices to it at {url}".format_map(
            store.get("membership")
        )
        server_command.serve(store, listener, lock, min(os.cpu_count() or 1, _MOST_PROCESSES), note)


class Background:
    def __init__(self, store: Store, provider: Provider) -> None:
        self._store, self._provider = store, provider
        self._next_sync = 0.0

    def start(self) -> None:
        jobs = (
            self._sync_if_due,
            Downloader(self._store, self._provider).run,
            partial(forward, self._store, self._provider),
        )
        keep_doing(jobs, log)

    def _sync_if_due(self) -> None:
        asked, answered, failed = (self._store.get(n) or 0 for n in ("asked", "answered", "failed"))
        if asked > max(answered, failed) or time.monotonic() >= self._next_sync:
            self._next_sync = time.monotonic() + _SYNC_SECONDS
            sync(self._store, self._provider)
