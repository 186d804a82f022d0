"""The processes of a whole service on one host."""

import os
import socket
from pathlib import Path

from django.conf import settings

from sbfweb.serving.supervisor import Child

_MOST_PROCESSES = 8
# Each thread holds a connection. With these, one host stays within PostgreSQL's default of 100.
_MOST_WEB_PROCESSES = 4 if settings.SHARED_DATABASE else _MOST_PROCESSES
CORES = min(os.cpu_count() or 1, _MOST_PROCESSES)


def service(listener: socket.socket, host: str) -> list[Child]:
    children = [
        _web(listener, host, min(CORES, _MOST_WEB_PROCESSES)),
        Child("workers' parent", ["-m", "sbfweb.serving.workers"], chatty=True, supervises=True),
    ]
    for child in children:
        child.environment |= environment()
    return children


def environment() -> dict[str, str]:
    """What a child needs to find the same code and the same data as this process."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    return {
        "SBFWEB_DATA_DIR": str(settings.DATA_DIR),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "OPENBLAS_NUM_THREADS": "1",
        "CELERY_SKIP_CHECKS": "1",
    }


def _web(listener: socket.socket, host: str, cores: int) -> Child:
    arguments = [
        *("-m", "gunicorn", "sbfweb.asgi", f"--bind=fd://{listener.fileno()}", "--preload"),
        *(f"--workers={cores}", "--graceful-timeout=2", "--log-level=warning"),
        *("--worker-class=sbfweb.serving.web.worker.Worker", "--no-control-socket"),
    ]
    # On all interfaces with no public address given, any name may lead here.
    named = "*" if host in ("0.0.0.0", "::") and not settings.PUBLIC_URL else host
    hosts = {"SBFWEB_ALLOWED_HOSTS": ",".join([*settings.ALLOWED_HOSTS, named])}
    return Child("web server", arguments, hosts | {"SBFWEB_KEY_SECRET": ""}, (listener.fileno(),))
