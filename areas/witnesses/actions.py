"""Adding a witness, giving it a set, and taking that back.

A device pins the witness's key and the set's audience for good. So whatever changes those is
refused, with a warning, until the caller confirms it.
"""

from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction
from django.utils import timezone
from nacl.exceptions import CryptoError
from nacl.public import PublicKey, SealedBox

from areas.accounts.changes import acting_as, record
from areas.catalog.models import ONLY_TILED_IS_WITNESSED, AreaSet, lock_set, touch
from areas.common.cors import origins_in
from areas.common.errors import Refusal
from areas.common.names import as_line
from areas.common.tokens import is_local
from areas.common.words import some_of
from areas.devices import enrolment
from areas.devices.models import Witness, Witnessing
from areas.filters import scheduling
from areas.filters.models import Build
from protocol.core.statements import check_key, check_line
from protocol.errors import ProtocolError


class Unconfirmed(Refusal):
    def __init__(self, cause: str, witness: Witness, sets: Sequence[AreaSet]) -> None:
        names = some_of([area_set.name for area_set in sets])
        super().__init__(
            f"{cause}, the devices in {names} that enrolled through {witness.name} will stop "
            "reporting. They keep to what their owners agreed to, so each will need a new "
            "enrolment.",
            "unconfirmed",
            409,
        )


@transaction.atomic
def add_witness(name: str, url: str) -> tuple[Witness, str]:
    witness = Witness(name=name.strip(), url=url.strip().rstrip("/").lower())
    with suppress(ValueError):  # the check below says what is wrong
        [witness.url] = origins_in(witness.url)
    witness.full_clean()
    if witness.url.startswith("http:") and not is_local(witness.url):
        raise Refusal("Devices take a witness's key over HTTPS only; give its https:// address.")
    return witness, enrolment.add(witness)


def witness_named(name: str) -> Witness:
    if witness := Witness.objects.filter(name=name.replace("\0", "")).first():
        return witness
    raise Refusal(f"There is no witness {name!r}; add_witness adds one.")


def sets_of(witness: Witness) -> list[AreaSet]:
    return list(AreaSet.objects.filter(witnessing__witness=witness).order_by("pk"))


def new_link(witness: Witness, confirmed: bool = False) -> str:
    if witness.key and not confirmed and (sets := sets_of(witness)):
        cause = "If the witness joins with another key, as it does when its folder was lost"
        raise Unconfirmed(cause, witness, sets)
    return enrolment.new_link(witness)


@transaction.atomic
def join(code: str, key: bytes, sealing_key: bytes) -> tuple[Witness, str]:
    try:
        check_key(key)
        SealedBox(PublicKey(sealing_key)).encrypt(b"")
    except ProtocolError as error:
        raise Refusal(str(error)) from None
    except CryptoError:
        raise Refusal("The witness's sealing key is not a valid X25519 key.") from None
    witness, token = enrolment.enrol(Witness, code)
    is_another = witness.key is not None and bytes(witness.key) != key
    witness.key, witness.sealing_key, witness.heard_at = key, sealing_key, timezone.now()
    witness.save(update_fields=["key", "sealing_key", "heard_at"])
    for area_set in sets_of(witness):
        if is_another:
            _forget_approvals(area_set)
        scheduling.start_afresh(area_set.pk, Build.Cause.REQUEST)
    with acting_as("enrolment link"):
        action = "enrolled, with another key," if is_another else "enrolled"
        record(action, "witness", [(witness.pk, witness.name)])
    return witness, token


@transaction.atomic
def revoke(witness: Witness, confirmed: bool = False) -> None:
    """Its sets go on without a witness."""
    _lock(witness)
    sets = sets_of(witness)
    if sets and not confirmed:
        raise Unconfirmed("If you revoke this witness", witness, sets)
    enrolment.revoke(witness)
    for area_set in sets:
        detach(area_set, confirmed=True)


@transaction.atomic
def attach(area_set: AreaSet, witness: Witness, audience: str, confirmed: bool = False) -> None:
    """Gives the set a witness, another witness or another audience."""
    audience = as_line(audience)
    try:
        check_line(audience, "Whose devices the set is for", 250)
    except ProtocolError as error:
        raise Refusal(str(error)) from None
    if _lock(witness).state == "revoked":
        raise Refusal(f"{witness.name} is revoked; give it a new link first.", "revoked", 409)
    stored = lock_set(area_set.pk)
    if not (stored and stored.protocol_suite.is_tiled):
        message = f"{ONLY_TILED_IS_WITNESSED} First move {area_set.name} to that suite."
        raise Refusal(message, "not_tiled")
    before = Witnessing.objects.filter(pk=area_set.pk).first()
    is_new = before is None or before.witness_id != witness.pk
    if before and not is_new and before.audience == audience:
        return
    # No device can have pinned an audience that was never signed, so a slip is mended freely.
    is_pinned = is_new or area_set.filters.filter(statement__isnull=False).exists()
    if before and is_pinned and not confirmed:
        cause = "If you change the witness" if is_new else "Once another audience is approved"
        raise Unconfirmed(cause, before.witness, [area_set])
    area_set.witnessing, _ = Witnessing.objects.update_or_create(
        area_set=area_set, defaults={"witness": witness, "audience": audience}
    )
    touch([area_set.pk])
    if is_new:
        _forget_approvals(area_set)
        scheduling.start_afresh(area_set.pk, Build.Cause.REQUEST)
    _record(
        f"gave the witness {witness.name} to" if is_new else "changed the audience of", area_set
    )


@transaction.atomic
def detach(area_set: AreaSet, confirmed: bool = False) -> None:
    lock_set(area_set.pk)
    if not (witnessing := Witnessing.objects.filter(pk=area_set.pk).first()):
        return
    if not confirmed:
        raise Unconfirmed("If you remove the witness", witnessing.witness, [area_set])
    witnessing.delete()
    area_set.refresh_from_db()
    _forget_approvals(area_set)
    scheduling.start_afresh(area_set.pk, Build.Cause.REQUEST)
    _record(f"took the witness {witnessing.witness.name} from", area_set)


def _lock(witness: Witness) -> Witness:
    return Witness.objects.select_for_update(no_key=True).get(pk=witness.pk)


def _forget_approvals(area_set: AreaSet) -> None:
    lock_set(area_set.pk)
    area_set.proposals.all().delete()
    Witnessing.objects.filter(pk=area_set.pk).update(withdrawn=False, reason="")
    area_set.filters.filter(replaced_at=None).update(statement=None, signed_until=None)


def _record(action: str, area_set: AreaSet) -> None:
    record(action, "set", [(area_set.pk, area_set.name)], area_set.name)
