"""The witness's web server: Django with settings of its own, and no database of Django's."""

import os
from functools import cache
from pathlib import Path

from django.core.handlers.wsgi import WSGIHandler
from django.core.wsgi import get_wsgi_application

from sbfweb.partner.server_command import folder_variable
from sbfweb.witness.store import Store


@cache
def store() -> Store:
    return Store(Path(os.environ[folder_variable(Store.role)]))


def application() -> WSGIHandler:
    """What gunicorn calls in its one worker. With more, each would count wrong passwords alone."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "sbfweb.witness.settings"
    return get_wsgi_application()
