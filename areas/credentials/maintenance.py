"""What a process with the key secret does for the others. Each step is safe to run twice."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.db import DatabaseError, connection
from django.db.models import QuerySet
from django.utils import timezone
from nacl.public import PrivateKey

from areas.common.errors import Refusal
from areas.common.sweeps import Sweep
from areas.credentials import sealing
from areas.credentials.models import Loan, SealedField, SealingKey
from areas.filters import cleanup, vault

_LOAN_LIFETIME = timedelta(hours=1)
logger = logging.getLogger(__name__)


def keep() -> bool:
    """Sees that there is a sealing key, lends it, and seals with it whatever is not yet.

    Returns False if something was set aside, and so is not sealed with it yet.
    Raises KeySecretError, and changes nothing, if stored credentials need another key secret.
    """
    newest = _usable_key() or _new_key()
    Loan.objects.filter(asked_at__lt=timezone.now() - _LOAN_LIFETIME).delete()
    loans = Loan.objects.filter(grant=None).select_related("key")
    Sweep("Lending the key for credentials", fatal=vault.KeySecretError).each(loans, _grant)
    done = [
        _reseal(rows.exclude(**{f"{column}__startswith": newest.public}), column)
        for rows, column in _columns()
    ]
    return all(done)


def rotate() -> None:
    """Whoever had the old key secret may know the sealing key too, so that is replaced as well."""
    for key in SealingKey.objects.all():
        # One that was given up while nothing was sealed with it no longer opens.
        with suppress(vault.KeySecretError):
            key.private = sealing.wrap(sealing.unwrap(key))
            key.save(update_fields=["private"])
    _new_key()
    if not keep():
        raise Refusal(
            "A stored credential could not be encrypted anew, so both key secrets stay in use. "
            "The log says why. Mend that, and run this again after ten minutes."
        )


def check_not_missing() -> None:
    """To be called before the vault would generate a key secret in place of a lost one."""
    if not vault.at_hand() and _any_sealed():
        raise vault.missing()


def _grant(loan: Loan) -> None:
    grant = sealing.encrypt_to(loan.borrower, bytes(sealing.unwrap(loan.key)))
    Loan.objects.filter(pk=loan.pk).update(grant=grant)


def _usable_key() -> SealingKey | None:
    check_not_missing()
    try:
        if newest := SealingKey.objects.order_by("pk").last():
            sealing.unwrap(newest)
        return newest
    except vault.KeySecretError:
        if _any_sealed():
            raise
    vault.check()  # with nothing stored under it yet, the operator may choose another secret
    return None


def _new_key() -> SealingKey:
    key = PrivateKey.generate()
    public = bytes(key.public_key).hex()
    return SealingKey.objects.create(public=public, private=sealing.wrap(key))


def _columns() -> Iterator[tuple[QuerySet[Any], str]]:
    """Each SealedField of any app, with the rows that hold something in it."""
    for model in apps.get_models():
        for field in model._meta.fields:
            if isinstance(field, SealedField):
                yield model._base_manager.exclude(**{field.name: ""}), field.name


def _any_sealed() -> bool:
    return any(
        rows.exclude(**{f"{column}__startswith": sealing.PLAIN}).exists()
        for rows, column in _columns()
    )


def _reseal(rows: QuerySet[Any], column: str) -> bool:
    found = dict(rows.values_list("pk", column))

    def reseal(pk: int) -> None:
        with suppress(sealing.SealedError):  # a damaged one is reported where it is used
            # One that was replaced meanwhile must not come back.
            same = rows.filter(pk=pk, **{column: found[pk]})
            same.update(**{column: sealing.seal(_text(found[pk]))})

    plain = {pk for pk, stored in found.items() if stored.startswith(sealing.PLAIN)}
    work = f"Encrypting {rows.model._meta.label}.{column}"
    (sweep := Sweep(work, rows.model, fatal=vault.KeySecretError)).each(found, reseal)
    if any(not sweep.retry_at(pk) for pk in plain):
        _wipe_old_rows(rows.model._meta.db_table)
    return not any(map(sweep.retry_at, found))


def _text(stored: str) -> str:
    public, _, text = stored.partition(":")
    if public == sealing.PLAIN:
        return text
    if not (key := SealingKey.objects.filter(public=public).first()):
        raise sealing.SealedError
    return sealing.open_with(sealing.unwrap(key), stored)


def _wipe_old_rows(table: str) -> None:
    """Both databases leave copies of a changed row in their files until those are rewritten."""
    if connection.in_atomic_block:
        return
    command = "VACUUM" if connection.vendor == "sqlite" else f'VACUUM FULL "{table}"'
    try:
        with connection.cursor() as cursor:
            cursor.execute(command)
    except DatabaseError as error:
        logger.warning("Plain secrets may linger in the database (%s); run %s.", error, command)
    cleanup.flush_log()
