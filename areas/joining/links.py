"""Making, changing and revoking join links."""

import secrets
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.tokens import hashed
from areas.credentials import sealing
from areas.devices.groups import group_named
from areas.devices.models import enrolment_link
from areas.joining.models import JoinLink

DEFAULT_LIFETIME = timedelta(days=30)


@transaction.atomic
def add_link(area_set: AreaSet, **values: Any) -> tuple[JoinLink, str]:
    """Returns it with its address. `group` is a name."""
    code = secrets.token_urlsafe(24)
    link = JoinLink(area_set=area_set, code_hash=hashed(code), code=sealing.seal(code))
    _assign(link, {"expires_at": timezone.now() + DEFAULT_LIFETIME, **values})
    link.save()
    _record("added", link)
    return link, enrolment_link(area_set, code)


@transaction.atomic
def change_link(link: JoinLink, **values: Any) -> None:
    """Its address stays, and with it every printed poster."""
    lock_set(link.area_set_id)
    link.refresh_from_db()
    if link.revoked_at:
        raise Refusal("This join link is revoked; make a new one.", "revoked", 409)
    if values:
        _assign(link, values)
        link.save(update_fields=list(values))
        _record("changed", link)


@transaction.atomic
def revoke_link(link: JoinLink) -> None:
    """Its devices stay, and those who wait can still be approved."""
    if not link.revoked_at:
        link.revoked_at, link.code = timezone.now(), ""
        link.save(update_fields=["revoked_at", "code"])
        _record("revoked", link)


def address_of(link: JoinLink) -> str | None:
    """None once it is revoked. Call it outside a transaction; it may raise SealedError."""
    return enrolment_link(link.area_set, sealing.unseal(link.code)) if link.code else None


def _assign(link: JoinLink, values: dict[str, Any]) -> None:
    expiry = values.get("expires_at")
    if expiry and expiry != link.expires_at and expiry <= timezone.now():
        raise Refusal("The link would have expired already; choose a later time.")
    for name, value in values.items():
        setattr(link, name, group_named(link.area_set, value) if name == "group" else value)
    link.clean_fields()


def _record(action: str, link: JoinLink) -> None:
    record(action, "join link", [(link.pk, link.name)], link.area_set.name)
