import os
from importlib import import_module

from django.core.wsgi import get_wsgi_application

from areas.common import garbage_collection

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sbfweb.settings")
with garbage_collection.paused():
    application = get_wsgi_application()
    # Or each forked process would load these for itself, while its first request waits.
    import_module("sbfweb.celery")
    import_module("sbfweb.urls")

from sbfweb.serving import hosts, web_pulse

hosts.join(hosts.check_session_secret)
web_pulse.start()
