"""All settings. With no environment, everything lives in one data folder."""

import json
import logging
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from areas.common.addresses import BAD_PROXIES, networks_in
from areas.common.cors import BAD_ORIGINS, origins_in
from areas.common.secret_files import read_or_create
from sbfweb.serving import maps

env = environ.Env()


def _number(name: str, default: float) -> float:
    try:
        if 0 <= (value := float(env.str(name, "") or default)) < 1e9:
            return value
    except ValueError:
        pass
    raise ImproperlyConfigured(f"{name} must be a number, zero or more.")


def _options(name: str) -> dict[str, Any]:
    try:
        if isinstance(value := json.loads(env.str(name, "") or "{}"), dict):
            return value
    except ValueError:
        pass
    raise ImproperlyConfigured(f'{name} must be a JSON object, such as {{"bucket_name": "geo"}}.')


def _address(name: str, *schemes: str) -> str:
    """The message leaves the value out, since it may hold a password."""
    value: str = env.str(name, "").strip()
    try:
        if not value or (parts := urlsplit(value)).scheme in schemes and parts.port != 0:
            return value
    except ValueError:
        pass
    raise ImproperlyConfigured(
        f"{name} must look like {schemes[0]}://user:password@host:port/database, "
        "with any special character of the password percent-encoded."
    )


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        host = (parts.hostname or "").encode("idna")
        return parts.scheme in ("http", "https") and bool(host) and parts.port != 0
    except ValueError:
        return False


DATA_DIR = Path(env.str("SBFWEB_DATA_DIR", "") or "sbfweb-data").expanduser().resolve()
try:
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    (DATA_DIR / "broker").mkdir(exist_ok=True)
    GIVEN_SECRET_KEY = env.str("SBFWEB_SECRET_KEY", "")
    SECRET_KEY = GIVEN_SECRET_KEY or read_or_create(DATA_DIR / "secret-key")
except OSError as error:
    raise ImproperlyConfigured(
        f"Cannot write to the data folder {DATA_DIR} ({error.strerror}); set SBFWEB_DATA_DIR."
    ) from None

DEBUG = env.bool("SBFWEB_DEBUG", False)
KEY_SECRET = env.str("SBFWEB_KEY_SECRET", "")
GRACE_PERIOD = timedelta(days=_number("SBFWEB_GRACE_DAYS", 7))
WEBHOOK_ALLOW_PRIVATE = env.list("SBFWEB_WEBHOOK_ALLOW_PRIVATE", default=[])
LINK_LIFETIME = timedelta(hours=_number("SBFWEB_LINK_HOURS", 72))

# Addresses. `serve` notes its own, so that other commands print links that work.
PUBLIC_URL = env.str("SBFWEB_PUBLIC_URL", "").rstrip("/")
SERVED_URL_FILE = DATA_DIR / "served-url"
_public = urlsplit(PUBLIC_URL)
if PUBLIC_URL and (_public.scheme not in ("http", "https") or not _public.hostname or _public.path):
    raise ImproperlyConfigured("SBFWEB_PUBLIC_URL must look like https://geo.example.org.")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("SBFWEB_ALLOWED_HOSTS", default=[])]
if _public.hostname:
    ALLOWED_HOSTS.append(f"[{_public.hostname}]" if ":" in _public.hostname else _public.hostname)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
if _public.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_SSL_REDIRECT, SECURE_SSL_HOST = True, _public.netloc
    # Health checks and the demo's devices come by loopback. API clients follow no redirect,
    # and one would come too late for a token that has been sent already.
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^api/"]
    SILENCED_SYSTEM_CHECKS = [
        "security.W005",  # HSTS for subdomains would bind hosts that are not this service
        "security.W021",  # preloading binds the whole domain for years: its owner's choice
    ]
try:
    TRUSTED_PROXIES = networks_in(env.str("SBFWEB_TRUSTED_PROXIES", ""))
except ValueError:
    raise ImproperlyConfigured(BAD_PROXIES) from None
try:
    APP_ORIGINS = origins_in(env.str("SBFWEB_APP_ORIGINS", ""))
except ValueError:
    raise ImproperlyConfigured(BAD_ORIGINS) from None

INSTALLED_APPS = [
    "sbfweb",
    "frontend",
    "areas.common",
    "areas.accounts",
    "areas.catalog",
    "areas.imports",
    "areas.devices",
    "areas.expectations",
    "areas.filters",
    "areas.credentials",
    "areas.audits",
    "areas.presence",
    "areas.timesheets",
    "areas.webhooks",
    "areas.mqtt",
    "areas.geocoding",
    "areas.joining",
    "areas.witnesses",
    "areas.footfall",
    "areas.deletion",
    "areas.operations",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "leaflet",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "sbfweb.serving.app_origins.allow_app_origins",
    "sbfweb.serving.pages.word_refusals",
    "sbfweb.serving.body_limits.BodyLimits",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "sbfweb.serving.submissions.Submissions",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "sbfweb.serving.body_limits.load_login",
    "areas.accounts.middleware.name_the_actor",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "frontend.spreadsheets.mark_csv",
    "sbfweb.serving.pages.PageRefusals",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "sbfweb.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "frontend.views.common.permissions",
            ]
        },
    }
]
TIME_ZONE = "UTC"
USE_I18N = False

# Storage
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
if _database_url := _address("DATABASE_URL", "postgres", "postgresql", "psql", "pgsql", "sqlite"):
    _database = env.db_url_config(_database_url)
else:
    _database = {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "db.sqlite3"}
SHARED_DATABASE = not _database["ENGINE"].endswith("sqlite3")
if SHARED_DATABASE:
    _database["OPTIONS"] = {"connect_timeout": 10, **_database.get("OPTIONS", {})}
else:
    _database["ENGINE"] = "sbfweb.serving.sqlite3"
    # secure_delete: a destroyed key or an erased ciphertext must not linger in a free page.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
    }
if _database["ENGINE"] == "django.db.backends.postgresql":
    _database["ENGINE"] = "sbfweb.serving.postgresql"
    # These find a connection whose other end is gone without a word, as after a failover.
    _keepalives = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
    _database["OPTIONS"] = _keepalives | _database["OPTIONS"]
DATABASES = {"default": {**_database, "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
_backend, _folder = env.str("SBFWEB_STORAGE", ""), env.str("SBFWEB_FILES_DIR", "")
if _backend and _folder:
    raise ImproperlyConfigured("Set SBFWEB_STORAGE or SBFWEB_FILES_DIR, not both.")
if _backend in ("storages.backends.s3.S3Storage", "storages.backends.s3boto3.S3Boto3Storage"):
    _backend = "areas.common.s3.S3Storage"  # the same, with bounds on its memory and its waiting
_location = {} if _backend else {"location": Path(_folder or DATA_DIR / "files").expanduser()}
STORAGES = {
    "default": {
        "BACKEND": _backend or "areas.common.storage.DurableStorage",
        "OPTIONS": {**_location, **_options("SBFWEB_STORAGE_OPTIONS")},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
# Served straight from the packages, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [("client", Path(__file__).parent.parent / "frontend" / "client")]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0

# People
AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By name alone, anyone could lock a user out; by address alone, one office would share a limit.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "areas.common.addresses.address_of"
AXES_LOCKOUT_TEMPLATE = "locked_out.html"
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_DISABLE_ACCESS_LOG = True
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]

# The map
TILE_URL = maps.tile_url()
LEAFLET_CONFIG = maps.leaflet_config(TILE_URL)
CONTENT_SECURITY_POLICY = maps.content_security_policy(TILE_URL)
GEOCODER_URL = env.str("SBFWEB_GEOCODER_URL", "https://nominatim.openstreetmap.org/search").strip()
if GEOCODER_URL and not _is_web_address(GEOCODER_URL):
    raise ImproperlyConfigured(
        "SBFWEB_GEOCODER_URL must look like https://nominatim.example.org/search, or be empty."
    )

# The API
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["areas.api.parsers.BoundedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "areas.api.schema.Schema",
    "DEFAULT_THROTTLE_CLASSES": ["areas.common.throttling.CallerThrottle"],
    "EXCEPTION_HANDLER": "areas.api.errors.handle_exception",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "sbfweb",
    "DESCRIPTION": "Geofencing that never sees a position.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_NAME_OVERRIDES": {
        "LengthUnitEnum": "areas.api.management.import_serializers.UNITS",
        "EventTypeEnum": "areas.presence.models.Event.Type",
        "VisitEventTypeEnum": "areas.presence.models.Event.OF_VISITS",
        "WeekdayEnum": "areas.expectations.schedules.DAYS",
        "AlertTypeEnum": "areas.presence.models.Event.ALERTS",
    },
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

# Celery. The database is the truth and a message only wakes a worker, so losing one is harmless.
TASK_APP = "sbfweb.celery.app"
REDIS_URL = _address("REDIS_URL", "redis", "rediss", "redis+socket")
CELERY_BROKER_URL = REDIS_URL or "filesystem://localhost"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if REDIS_URL:
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 5}
    CELERY_WORKER_PREFETCH_MULTIPLIER = 1
else:
    CELERY_BROKER_TRANSPORT = "sbfweb.serving.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(DATA_DIR / "broker"),
        "data_folder_out": str(DATA_DIR / "broker"),
        "control_folder": str(DATA_DIR / "broker" / "control"),
        "polling_interval": 0.05,
    }
    # With any limit, a worker on a polled transport stalls for 2 s each time it reaches it.
    CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_TASK_DEFAULT_QUEUE = "reports"
CELERY_TASK_ROUTES = {
    "areas.filters.tasks.build": {"queue": "builds"},
    "areas.audits.tasks.run": {"queue": "jobs"},
    "areas.webhooks.tasks.deliver": {"queue": "webhooks"},
    "areas.mqtt.tasks.publish": {"queue": "webhooks"},
    "areas.imports.tasks.run": {"queue": "jobs"},
    "areas.presence.tasks.tidy": {"queue": "jobs"},
    "areas.deletion.tasks.erase": {"queue": "jobs"},
    # These list the file storage, which must not hold up reports if it hangs.
    "areas.imports.tasks.tidy": {"queue": "jobs"},
    "areas.filters.tasks.tidy": {"queue": "jobs"},
}
# Celery would otherwise connect anew for each task; `sbfweb/celery.py` says when to close.
CELERY_DB_REUSE_MAX = 10**9
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_TIMER_PRECISION = 0.05
# Every periodic task works out from the database what is due, so beat needs no memory.
CELERY_BEAT_SCHEDULER = "sbfweb.serving.scheduler:Scheduler"
CELERY_BEAT_MAX_LOOP_INTERVAL = 1
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds * 10}}
    for task, seconds in {
        "areas.filters.tasks.sweep": 5,
        "areas.credentials.tasks.keep": 5,
        "areas.audits.tasks.sweep": 5,
        "areas.imports.tasks.sweep": 5,
        "areas.filters.tasks.tidy": 300,
        "areas.imports.tasks.tidy": 300,
        "areas.presence.tasks.read_reports": 5,
        "areas.presence.tasks.end_visits": 2,
        "areas.presence.tasks.raise_alerts": 5,
        "areas.presence.tasks.destroy_keys": 5,
        "areas.deletion.tasks.erase": 5,
        "areas.webhooks.tasks.sweep": 2,
        "areas.webhooks.tasks.queue_timesheets": 60,
        "areas.mqtt.tasks.sweep": 2,
        "areas.operations.tasks.pulse": 10,
        "areas.presence.tasks.tidy": 300,
    }.items()
}

# gunicorn quotes the line of a request that it cannot parse, and that line may hold a token.
logging.getLogger("gunicorn.error").addFilter(
    lambda record: not str(record.msg).startswith("Invalid request from")
)
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    # A 503 is an answer given on purpose, such as "the first filter is not ready yet".
    "filters": {"broken": {"()": lambda: lambda record: getattr(record, "status_code", 0) != 503}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "areas": {"level": env.str("SBFWEB_LOG_LEVEL", "WARNING").upper()},
        "axes": {"level": "ERROR"},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR", "filters": ["broken"]},
    },
}
