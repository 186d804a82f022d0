"""A real `sbfweb serve` on a free loopback port, with a data folder that is removed afterwards.

The caller's own settings are left out, so that no benchmark touches a real database or broker.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import httpx

_COMMAND = [sys.executable, "-m", "sbfweb"]
_SETTINGS = ("SBFWEB_", "DATABASE_URL", "REDIS_URL", "CELERY_", "DJANGO_")
_PATIENCE = 120
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Service:
    url: str
    folder: Path
    """Also free for scratch files."""
    environment: dict[str, str]
    pid: int = 0

    def start(self, *arguments: str) -> "subprocess.Popen[str]":
        """An `sbfweb` command on this service's data, with its output unbuffered in a pipe."""
        command, env = [*_COMMAND, *arguments], self.environment
        return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)

    def run(self, *arguments: str) -> str:
        return finish(self.start(*arguments))

    @contextmanager
    def device(self, area_set: str, name: str) -> Iterator[httpx.Client]:
        """An HTTP client under /api/v1 that holds a newly enrolled device's token."""
        code = self.run("add_device", area_set, name).partition("#")[2].split()[0]
        with httpx.Client(base_url=f"{self.url}/api/v1", trust_env=False, timeout=30) as client:
            terms = client.post("/enrol", json={"code": code}).raise_for_status().json()
            client.headers["Authorization"] = f"Bearer {terms['token']}"
            yield client


@contextmanager
def stopped(**settings: str) -> Iterator[Service]:
    """A data folder for commands alone."""
    with tempfile.TemporaryDirectory(prefix="sbfweb-bench-") as name:
        yield Service("", Path(name), environment_for(Path(name)) | settings)


@contextmanager
def running(**settings: str) -> Iterator[Service]:
    with stopped(**settings) as service:
        log, command = service.folder / "serve.log", [*_COMMAND, "serve", "--port", "0"]
        with log.open("w") as file:
            server = subprocess.Popen(command, env=service.environment, stdout=file, stderr=file)
        try:
            url = wait_for("the server", lambda: _announced(server, log))
            yield replace(service, url=url, pid=server.pid)
        finally:
            server.send_signal(signal.SIGTERM)
            server.wait(_PATIENCE)


def finish(process: "subprocess.Popen[str]") -> str:
    """The rest of a command's output. Raises if it failed."""
    output, _ = process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args, output)
    return output


def wait_for(what: str, look: Callable[[], _Found | None]) -> _Found:
    deadline = time.monotonic() + _PATIENCE
    while (found := look()) is None:
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {_PATIENCE} s in vain for {what}.")
        time.sleep(0.1)
    return found


def _announced(server: "subprocess.Popen[bytes]", log: Path) -> str | None:
    if server.poll() is not None:
        raise RuntimeError(f"sbfweb serve stopped:\n{log.read_text()}")
    match = re.search(r"sbfweb is running at (\S+)\n", log.read_text())
    return match[1] if match else None


def environment_for(folder: Path) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_SETTINGS)}
    return kept | {
        "SBFWEB_DATA_DIR": str(folder / "data"),
        "PYTHONUNBUFFERED": "1",
        "SBFWEB_TILE_URL": "",
        "SBFWEB_GEOCODER_URL": "",
    }
