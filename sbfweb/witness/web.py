"""The witness's web server: Django with settings of its own, and no database of Django's."""

import os
import time
from functools import cache
from pathlib import Path

from django.core.handlers.wsgi import WSGIHandler
from django.core.wsgi import get_wsgi_application

from sbfweb.partner.background_threads import keep_doing
from sbfweb.partner.server_command import folder_variable
from sbfweb.witness import notices
from sbfweb.witness.logs import log
from sbfweb.witness.store import Store


@cache
def store() -> Store:
    return Store(Path(os.environ[folder_variable(Store.role)]))


def application() -> WSGIHandler:
    """What gunicorn calls in its one worker. With more, each would count wrong passwords alone."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "sbfweb.witness.settings"
    handler = get_wsgi_application()
    keep_doing([_notify_and_rest], log)  # here, since the way out to the network reads the settings
    return handler


def _notify_and_rest() -> None:
    notices.send_due(store())
    time.sleep(1)
