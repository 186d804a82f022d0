"""What a process checks before it joins others on a shared database.

Hosts must agree on the secrets. The database holds a digest of each: a secret given in the
environment sets it, and a generated one is used only if it is the first or matches.
"""

import hmac
from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import storages
from django.db import OperationalError, connection

from areas.common.commands import database_problem, migrate
from areas.common.errors import Refusal
from areas.credentials import maintenance
from areas.filters import vault
from areas.operations import health_checks
from sbfweb.models import SecretDigest

_KEY_SECRET, _SESSION_SECRET = "SBFWEB_KEY_SECRET", "SBFWEB_SECRET_KEY"
_FILES = {_KEY_SECRET: vault.SECRET_FILE, _SESSION_SECRET: "secret-key"}


def join(*checks: Callable[[], None]) -> None:
    """For a web server or a worker, which may have been started without `sbfweb serve`."""
    health_checks.note_start()
    if not settings.SHARED_DATABASE:
        return
    try:
        for step in (migrate, check_storage, *checks):
            step()
    except Refusal as error:
        raise ImproperlyConfigured(str(error)) from None
    except OperationalError as error:
        raise ImproperlyConfigured(database_problem(error)) from None
    finally:
        connection.close()  # forked children must not share it


def check_storage() -> None:
    try:
        storages["default"]
    except (ImproperlyConfigured, TypeError) as error:
        raise Refusal(
            f"The storage cannot be used ({error}); check SBFWEB_STORAGE and "
            "SBFWEB_STORAGE_OPTIONS."
        ) from None


def check_session_secret() -> None:
    if settings.SHARED_DATABASE:
        _agree(_SESSION_SECRET, settings.SECRET_KEY, given=bool(settings.GIVEN_SECRET_KEY))


def check_key_secret() -> None:
    """Once the secret is known to be right, this also seals the credentials that are not yet."""
    if not vault.at_hand() and SecretDigest.objects.filter(pk=_KEY_SECRET).exists():
        raise _disagreement(_KEY_SECRET)  # before the vault generates a second one
    maintenance.check_not_missing()
    vault.check()
    if settings.SHARED_DATABASE:
        _agree(_KEY_SECRET, vault.key_secrets()[0], given=bool(settings.KEY_SECRET))
    maintenance.keep()


def _agree(setting: str, secret: str, given: bool) -> None:
    digest = hmac.new(secret.encode(), f"sbfweb/1/{setting}".encode(), "sha256").hexdigest()
    rows = SecretDigest.objects
    store = rows.update_or_create if given else rows.get_or_create
    if store(setting=setting, defaults={"digest": digest})[0].digest != digest:
        raise _disagreement(setting)


def _disagreement(setting: str) -> Refusal:
    return Refusal(
        f"This database is used with a secret that this host lacks; set {setting} to the same "
        f"value as on the first host, or to the text of the file {_FILES[setting]} in that "
        "host's data folder."
    )
