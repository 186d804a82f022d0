"""Works out, for what release 0.2.0 stored, what each witness signed and who enrolled under it."""

import hashlib
from datetime import UTC, datetime
from typing import Any

from django.db import migrations
from django.db.models import Q

from protocol.core.statements import Statement
from protocol.errors import ProtocolError


def fill(apps: Any, _: Any) -> None:
    for witnessing in apps.get_model("devices", "Witnessing").objects.exclude(witness__key=None):
        own, key = {"area_set": witnessing.pk}, bytes(witnessing.witness.key)
        filters = apps.get_model("filters", "Filter").objects.filter(**own)
        devices = apps.get_model("devices", "Device").objects.filter(**own)
        requests = apps.get_model("joining", "JoinRequest").objects.filter(
            link__area_set=witnessing.pk
        )
        for number, stored in enumerate(filters.exclude(published_at=None).order_by("version")):
            if _read_statement(stored, key):
                # Still older filters are forgotten, and were most likely signed as this one is.
                span = stored.published_at if number else None, stored.replaced_at
                devices.filter(_within("enrolled_at", *span)).update(pin=stored.pin)
                requests.filter(_within("created_at", *span)).update(pin=stored.pin)
        proposals = apps.get_model("filters", "Proposal").objects.filter(**own)
        serving = filters.filter(replaced_at=None).exclude(pin="").values("proposal")
        taken_back = proposals.filter(refused=True, digest__in=serving).first()
        if taken_back and not proposals.filter(approved=True).exists():
            witnessing.withdrawn, witnessing.reason = True, taken_back.reason
            witnessing.save()


def _read_statement(stored: Any, key: bytes) -> bool:
    try:
        signed = Statement.verified(bytes(stored.statement or b""), key)
    except ProtocolError:
        return False
    stored.pin = hashlib.sha256(key + signed.audience.encode()).hexdigest()
    stored.pinned_until = datetime.fromtimestamp(signed.expires_at, UTC)
    stored.least_interval, stored.max_accuracy = signed.least_interval, signed.max_accuracy
    stored.save()
    return True


def _within(field: str, start: datetime | None, end: datetime | None) -> Q:
    bounds = {f"{field}__gte": start, f"{field}__lt": end}
    return Q(**{f"{field}__isnull": False}, **{name: at for name, at in bounds.items() if at})


class Migration(migrations.Migration):
    dependencies = [
        ("devices", "0010_in_force"),
        ("filters", "0005_in_force"),
        ("joining", "0002_in_force"),
    ]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
