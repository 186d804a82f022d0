"""What a witness sends back: decisions on proposals, and statements on filters.

It may send any of them twice, since it cannot know whether an answer was lost on the way.
"""

from datetime import UTC, datetime

from django.db import transaction
from django.utils import timezone

from areas.accounts.changes import acting_as, record
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.names import as_line
from areas.devices.models import Witness, Witnessing, pin_of
from areas.filters import cleanup, scheduling
from areas.filters.models import Build, Filter, VersionFloor
from protocol.core.statements import Statement, highest_version
from protocol.errors import ProtocolError

LONGEST_REASON = 1000
MOST_LAST_VERSION = 2**30
"""Versions never go back, so a witness must not be able to use them all up."""
_FASTEST_CLOCK = 2 * 86_400
"""A witness whose clock is further ahead signs nothing that can be used."""
_TERMS = ("name", "audience", "least_interval", "max_accuracy")


@transaction.atomic
def decide(witness: Witness, set_id: int, digest: str, approved: bool, reason: str) -> None:
    area_set, reason = _locked(witness, set_id), "" if approved else _bounded(reason)
    before = area_set.proposals.filter(approved=True).values_list("digest", flat=True).first()
    after = digest if approved else None if before == digest else before
    # Also if a restore has lost the one that it approves: it will sign no other.
    area_set.proposals.filter(approved=True).exclude(digest=after).update(approved=False)
    decision = {"approved": approved, "refused": not approved, "reason": reason}
    is_news = area_set.proposals.filter(digest=digest).exclude(**decision).update(**decision)
    if approved or before == digest:
        Witnessing.objects.filter(pk=set_id).update(withdrawn=not approved, reason=reason)
    if before != after and (before or is_news):
        scheduling.start_afresh(set_id, Build.Cause.REQUEST)
    if is_news:
        with acting_as(f"witness {witness.name}"):
            action = "approved" if approved else "refused"
            record(action, "set", [(set_id, area_set.name)], area_set.name)


@transaction.atomic
def take_statement(witness: Witness, set_id: int, version: int, data: bytes) -> None:
    area_set = _locked(witness, set_id)
    if area_set.filters.published().filter(version=version, statement__isnull=False).exists():
        return
    build, draft = _awaiting(area_set, version)
    approved = area_set.proposals.get(digest=draft.proposal)
    try:
        signed = Statement.verified(data, bytes(witness.key or b""))
        signed.check_filter(version, bytes.fromhex(draft.sha256), bytes(draft.salt or b""))
        signed.check_current(timezone.now().timestamp())
    except ProtocolError as error:
        raise Refusal(
            str(error).replace("this device's", "the provider's"), "bad_statement"
        ) from None
    if signed.set_id != set_id or any(getattr(signed, f) != getattr(approved, f) for f in _TERMS):
        message = "The statement names another set or other terms than the proposal does."
        raise Refusal(message, "bad_statement")
    signed_until = datetime.fromtimestamp(signed.expires_at, UTC)
    Filter.objects.filter(pk=draft.pk).update(
        statement=data,
        signed_until=signed_until,
        seed=None,
        pin=pin_of(bytes(witness.key or b""), signed.audience),
        pinned_until=signed_until,
        least_interval=signed.least_interval,
        max_accuracy=signed.max_accuracy,
    )
    scheduling.publish(build, draft)
    transaction.on_commit(cleanup.flush_log, robust=True)
    if draft.revision < approved.revision:  # its answers may stand for other areas by now
        scheduling.request_build(set_id, Build.Cause.EDIT)


@transaction.atomic
def take_refusal(
    witness: Witness, set_id: int, version: int, reason: str, last_version: int
) -> None:
    area_set = _locked(witness, set_id)
    build, _ = _awaiting(area_set, version)
    earlier = area_set.builds.filter(pk__lt=build.pk).first()
    error = f"{witness.name} would not sign filter {version}: “{_bounded(reason)}”"
    if last_version > highest_version(timezone.now().timestamp() + _FASTEST_CLOCK):
        error += (
            " Its last version is too high to follow. Its clock or this server's is wrong, or was."
        )
        last_version = 0
    VersionFloor.raise_past(area_set, last_version)
    scheduling.finish(build, Build.State.FAILED, error, retry=True)
    # A higher version may be all that it needs. But a witness that always says so must wait.
    is_outrun = last_version >= version and not (earlier and earlier.state == Build.State.FAILED)
    if is_outrun or area_set.builds.filter(pk__gt=build.pk).exists():
        scheduling.request_build(set_id, Build.Cause.REQUEST)


def _locked(witness: Witness, set_id: int) -> AreaSet:
    area_set = lock_set(set_id)
    if area_set and witness.witnessings.filter(pk=set_id, witness__key=witness.key).exists():
        return area_set
    raise Refusal(f"This witness has no area set {set_id}.", "not_found", 404)


def _awaiting(area_set: AreaSet, version: int) -> tuple[Build, Filter]:
    draft = area_set.filters.unsigned()
    if not (draft and draft.build and draft.version == version):
        message = f"Filter {version} awaits no statement; read the state again."
        raise Refusal(message, "not_awaited", 409)
    return draft.build, draft


def _bounded(reason: str) -> str:
    line = as_line(reason[: 10 * LONGEST_REASON])
    return line if len(line) <= LONGEST_REASON else f"{line[: LONGEST_REASON - 1]}…"
