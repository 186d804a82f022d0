import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sbfweb.settings")
application = get_wsgi_application()

from areas.common.wakeups import celery_app  # noqa: E402
from sbfweb.serving import hosts  # noqa: E402  (it needs the models loaded)

celery_app()  # or the first report would wait for it
hosts.join(hosts.check_session_secret)
