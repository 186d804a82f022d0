"""`sbfweb relay`. Whatever can fail on this side fails before the link is spent."""

import argparse
import os
from pathlib import Path

from areas.common.cors import BAD_ORIGINS, origins_in
from areas.common.errors import Refusal
from protocol.client.http import new_client
from sbfweb.partner import running
from sbfweb.relay.background import Background
from sbfweb.relay.logs import log
from sbfweb.relay.provider import Provider
from sbfweb.relay.store import Store
from sbfweb.serving.listening import listen

HELP = "Runs a relay, which computes reports for weak devices, until Ctrl-C."
_MOST_PROCESSES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    running.add_arguments(parser, Store.role, port=8100)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="sbfweb relay", description=HELP)
    add_arguments(parser)
    options = parser.parse_args(arguments)
    store = Store(Path(os.path.expanduser(options.data_dir)))
    log.start()
    with running.plain_exits(store):
        _run(store, options.join, options.host, options.port)


def _run(store: Store, link: str | None, host: str, port: int) -> None:
    try:
        origins_in(os.environ.get("SBFWEB_APP_ORIGINS", ""))
    except ValueError:
        raise Refusal(BAD_ORIGINS) from None
    running.check_start(store, link)
    store.create()
    with running.sole_use(store) as lock, listen(host, port) as listener:
        provider = Provider(store, new_client(None))
        if link is not None:
            provider.join(link)
        Background(store, provider).start()
        note = "The provider {server} sends devices to it at {url}".format_map(
            store.get("membership")
        )
        running.serve(store, listener, lock, min(os.cpu_count() or 1, _MOST_PROCESSES), note)
