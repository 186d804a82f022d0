import os
import sys
from typing import Any

import django
from celery import Celery, signals
from django.core.exceptions import ImproperlyConfigured

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sbfweb.settings")

app = Celery("sbfweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
app.autodiscover_tasks()


def _join(**_: Any) -> None:
    django.setup()
    from sbfweb import hosts

    decrypts = {"reports", "builds"} & set(app.amqp.queues.consume_from)
    try:
        hosts.join(*([hosts.check_key_secret] if decrypts else []))
    except ImproperlyConfigured as error:
        sys.exit(str(error))  # Celery would log an exception and carry on


signals.worker_init.connect(_join)
