"""Django's settings for the witness's pages."""

import os
import secrets
from pathlib import Path

import frontend
from areas.common.addresses import networks_in
from sbfweb.serving import maps
from sbfweb.witness.web import store

_FRONTEND = Path(frontend.__file__).parent
_url = store().get("url") or ""

SECRET_KEY = secrets.token_urlsafe(48)  # nothing that is signed with it outlives the process
ALLOWED_HOSTS = ["*"]  # no link is made from the Host header
TRUSTED_PROXIES = networks_in(os.environ.get("SBFWEB_TRUSTED_PROXIES", ""))
_private = os.environ.get("SBFWEB_WEBHOOK_ALLOW_PRIVATE", "")
WEBHOOK_ALLOW_PRIVATE = [network for network in _private.split(",") if network.strip()]
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
CSRF_TRUSTED_ORIGINS = [_url] if _url else []
CSRF_COOKIE_SECURE = _url.startswith("https:")
SECURE_HSTS_SECONDS = 365 * 86_400 if CSRF_COOKIE_SECURE else 0
# With this prefix no other host can set them, not even a provider on a neighbouring subdomain.
_prefix = "__Host-" if CSRF_COOKIE_SECURE else ""
CSRF_COOKIE_NAME, LOGIN_COOKIE_NAME = f"{_prefix}witness_csrf", f"{_prefix}witness_login"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "sbfweb.witness.pages.frame.stale_form"
DATA_UPLOAD_MAX_MEMORY_SIZE = 20_000
FILE_UPLOAD_HANDLERS: list[str] = []

INSTALLED_APPS = ["django.contrib.humanize", "django.contrib.staticfiles", "leaflet"]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "sbfweb.witness.pages.repeats.OnlyOnce",
    "django.middleware.csrf.CsrfViewMiddleware",
    "frontend.spreadsheets.mark_csv",
]
ROOT_URLCONF = "sbfweb.witness.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_FRONTEND / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {"context_processors": ["django.template.context_processors.request"]},
    }
]
TIME_ZONE = "UTC"
USE_I18N = False

STATIC_URL = "/static/"
STATICFILES_DIRS = [_FRONTEND / "static", ("client", _FRONTEND / "client")]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0

CONTENT_SECURITY_POLICY = maps.content_security_policy(maps.tile_url())

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"dated": {"format": "%(asctime)s %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "dated"}},
    # Strangers' bad requests are not worth a line each.
    "filters": {"broken": {"()": lambda: lambda record: getattr(record, "status_code", 0) == 500}},
    "loggers": {
        "django.request": {"handlers": ["stderr"], "filters": ["broken"]},
        "sbfweb.witness": {"handlers": ["stderr"]},
    },
}
