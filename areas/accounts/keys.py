"""API keys: shown once, stored hashed, and kept after revocation for the record."""

from datetime import timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone

from areas.accounts.changes import record
from areas.accounts.models import ApiKey
from areas.common.errors import Refusal
from areas.common.names import validate_name
from areas.common.tokens import hashed, new_token

_NOTED_EVERY = timedelta(minutes=1)
"""So that reading does not cost a write each time."""


@transaction.atomic
def add_key(name: str, can_edit: bool) -> tuple[ApiKey, str]:
    validate_name(name)
    token = new_token("sbfk")
    key = ApiKey(name=name.strip(), can_edit=can_edit, token_hash=hashed(token))
    key.clean_fields()
    try:
        key.save()
    except IntegrityError:
        message = "A key of that name is in use; revoke it, or choose another name."
        raise Refusal(message, "conflict", 409) from None
    record("added", "key", [(key.pk, key.name)])
    return key, token


@transaction.atomic
def revoke_key(key: ApiKey) -> None:
    if ApiKey.objects.filter(pk=key.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record("revoked", "key", [(key.pk, key.name)])


def use_key(token: str) -> ApiKey | None:
    key = ApiKey.objects.filter(token_hash=hashed(token), revoked_at=None).first()
    now = timezone.now()
    if key and (key.last_used_at is None or key.last_used_at < now - _NOTED_EVERY):
        ApiKey.objects.filter(pk=key.pk).update(last_used_at=now)
    return key
