"""Running a partner from its command: the options, the folder's lock and the web server."""

import argparse
import fcntl
import os
import socket
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from areas.common.addresses import BAD_PROXIES, networks_in
from areas.common.errors import Refusal
from protocol.client.errors import DeviceError
from sbfweb.partner.folder import Folder
from sbfweb.partner.provider_client import parse_link
from sbfweb.serving.listening import local_url
from sbfweb.serving.supervisor import Child, Supervisor

_LOCK_SECONDS = 5


def folder_variable(role: str) -> str:
    return f"SBFWEB_{role.upper()}_DIR"


def add_arguments(parser: argparse.ArgumentParser, role: str, port: int) -> None:
    parser.add_argument("--join", metavar="LINK", help="the provider's link; needed only once")
    parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=port, help="default: %(default)s")
    parser.add_argument(
        "--data-dir",
        metavar="DIR",
        default=os.environ.get(folder_variable(role)) or f"sbfweb-{role}-data",
        help=f"default: {folder_variable(role)}, or else ./sbfweb-{role}-data",
    )


@contextmanager
def plain_exits(store: Folder) -> Iterator[None]:
    try:
        yield
    except (Refusal, DeviceError) as error:
        sys.exit(str(error))
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        sys.exit(f"The folder {store.folder} cannot be used: {cause}; see --data-dir.")
    except KeyboardInterrupt:
        sys.exit(130)


def check_start(store: Folder, link: str | None) -> None:
    try:
        networks_in(os.environ.get("SBFWEB_TRUSTED_PROXIES", ""))
    except ValueError:
        raise Refusal(BAD_PROXIES) from None
    if link is None:
        check_joined(store)
    else:
        parse_link(link, store.role)


def check_joined(store: Folder) -> None:
    if not store.has_joined():
        raise Refusal(
            f"No {store.role} in {store.folder} has joined a provider; "
            "ask the provider for a link and give it with --join."
        )


@contextmanager
def sole_use(store: Folder) -> Iterator[int]:
    """The web server inherits the lock, so a restart waits for the last run to free its port."""
    path, deadline = store.folder / f"{store.role}.lock", time.monotonic() + _LOCK_SECONDS
    path.touch(mode=0o600)
    with path.open("r+b") as lock:
        while not _locks(lock.fileno()):
            if time.monotonic() > deadline:
                raise Refusal(
                    f"Another {store.role} is running from {store.folder}; stop it first."
                )
            time.sleep(0.05)
        yield lock.fileno()


def _locks(descriptor: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def serve(store: Folder, listener: socket.socket, lock: int, workers: int, *notes: str) -> None:
    """Runs `sbfweb.ROLE.web` until Ctrl-C, and prints the notes once it answers."""
    url = local_url(listener)
    with Supervisor() as supervisor:
        supervisor.start([_web(store, listener, lock, workers)])
        while not _responds(url):
            if not supervisor.tend():
                return
        lines = [f"The {store.role} is running at {url}", *notes, "Ctrl-C stops it."]
        print("\n".join(lines), flush=True)
        while supervisor.tend():
            pass


def _web(store: Folder, listener: socket.socket, lock: int, workers: int) -> Child:
    arguments = [
        *("-m", "gunicorn", f"sbfweb.{store.role}.web:application()"),
        *(f"--bind=fd://{listener.fileno()}", f"--workers={workers}", "--threads=16"),
        # gunicorn's warnings quote malformed requests, which may hold a secret.
        *("--graceful-timeout=1", "--log-level=error", "--no-control-socket"),
    ]
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = {
        folder_variable(store.role): str(store.folder),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    return Child("web server", arguments, environment, (listener.fileno(), lock))


def _responds(url: str) -> bool:
    with suppress(httpx.HTTPError):
        httpx.get(f"{url}/healthz", timeout=1, trust_env=False)
        return True
    return False
