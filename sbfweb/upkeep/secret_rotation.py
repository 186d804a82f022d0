"""Changing the key secret while the service runs.

A secret is dropped only when nothing needs it, so after a crash at any point every key still
opens, and running it again finishes the change.
"""

import secrets
import time

from django.conf import settings

from areas.common.errors import Refusal
from areas.credentials import maintenance
from areas.filters import cleanup, vault
from areas.filters.models import Build, Filter
from sbfweb.serving import hosts
from sbfweb.upkeep import data_folder


def rotate(patience: float) -> int:
    """Returns how many keys it encrypted anew. Waits `patience` seconds for running builds."""
    with data_folder.holding_key_secret():
        hosts.check_key_secret()
        if len(vault.key_secrets()) == 1:
            _add_secret()
        _await_running_builds(patience)
        count = sum(map(_reseal, _keys()))
        maintenance.rotate()
        cleanup.flush_log()
        if not settings.KEY_SECRET:
            _store(vault.key_secrets()[0])
        return count


def _add_secret() -> None:
    if settings.KEY_SECRET or settings.SHARED_DATABASE:
        raise Refusal(
            "Set SBFWEB_KEY_SECRET to NEW,OLD (two secrets of 32 characters or more) here and "
            "for every worker, restart the workers, and run this again."
        )
    _store(secrets.token_urlsafe(48), *vault.key_secrets())


def _store(*key_secrets: str) -> None:
    with data_folder.replacing(settings.DATA_DIR / vault.SECRET_FILE) as file:
        file.write(f"{vault.SEPARATOR.join(key_secrets)}\n".encode())


def _await_running_builds(patience: float) -> None:
    """Their pieces are under the old secret, and they may yet store a key that is too."""
    running = Build.objects.filter(state=Build.State.RUNNING)
    earlier = running.filter(pk__in=list(running.values_list("pk", flat=True)))
    deadline = time.monotonic() + patience
    while earlier.exists():
        if time.monotonic() >= deadline:
            raise Refusal(
                "A running build may still need the old key secret, so both stay in use. "
                "Let the service finish the build, and run this again."
            )
        time.sleep(0.5)


def _keys() -> list[Filter]:
    return list(Filter.objects.exclude(secret=None))


def _reseal(stored: Filter) -> int:
    old, context = bytes(stored.secret or b""), bytes(stored.header_bytes)
    new = vault.seal(vault.unseal(old, context), context)
    # A key that was destroyed meanwhile must not come back.
    return Filter.objects.filter(pk=stored.pk, secret=old).update(secret=new)
