"""A web process's sign that it is listening. It is a thread, since an idle server has no requests.

It runs only in processes that serve: one that loads the application and then forks hands it on.
"""

import logging
import os
import threading

from django.db import Error, connection

from areas.presence import outages

logger = logging.getLogger(__name__)
_has_forked = threading.Event()


def start() -> None:
    os.register_at_fork(after_in_parent=lambda: _has_forked.set(), after_in_child=_begin)
    _begin()


def _begin() -> None:
    global _has_forked
    _has_forked = threading.Event()
    threading.Thread(target=_run, args=[_has_forked], name="pulse", daemon=True).start()


def _run(has_forked: threading.Event) -> None:
    # It waits first, so that no connection is open when the workers are forked.
    while not has_forked.wait(outages.LISTENS_EVERY.total_seconds()):
        try:
            outages.note_listening()
        except Error as error:
            logger.warning("A heartbeat could not be stored (%s).", type(error).__name__)
        finally:
            connection.close()
