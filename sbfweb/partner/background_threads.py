"""Work that is done over and over, in threads of a partner's first process."""

import threading
import time
from collections.abc import Callable, Iterable

from sbfweb.partner.logs import Log

_REST_SECONDS = 0.1
"""Between rounds. It also limits how often strangers can make a relay call the provider."""
_RETRY_SECONDS = 1


def keep_doing(jobs: Iterable[Callable[[], object]], log: Log) -> None:
    """Each has its own thread, so a slow one delays no other. It may be cut off at any point."""
    for job in jobs:
        threading.Thread(target=_repeat, args=[job, log], daemon=True).start()


def _repeat(job: Callable[[], object], log: Log) -> None:
    while True:
        try:
            job()
            time.sleep(_REST_SECONDS)
        except Exception as error:
            log.news(error)
            time.sleep(_RETRY_SECONDS)
