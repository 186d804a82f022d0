"""How a set stands with its witness, in figures and in sentences."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.words import dated, duration
from areas.devices.models import Witness, Witnessing
from areas.filters.models import Filter, Proposal

_SILENCE = timedelta(minutes=10)
_WARNING = 1 / 2
"""Of a statement's time. By then it should long have been renewed."""


@dataclass(frozen=True)
class Standing:
    witnessing: Witnessing
    proposal: Proposal | None
    """The set as it is wanted now."""
    unsigned: Filter | None
    current: Filter | None
    withdrawal: str
    """That the witness took its approval back, why, and when devices stop. Empty if it stands."""

    @property
    def witness(self) -> Witness:
        return self.witnessing.witness

    @property
    def audience(self) -> str:
        return self.witnessing.audience

    @property
    def decision(self) -> str | None:
        return self.proposal.decision if self.proposal else None

    @property
    def signed_until(self) -> datetime | None:
        return self.current.signed_until if self.current else None

    @property
    def state(self) -> str:
        """signed, unsigned, waiting, refused or failed."""
        if self.witnessing.obstacle:
            return "failed"
        if not (self.proposal and self.proposal.approved):
            return self.decision or "waiting"
        is_served = self.current and self.current.proposal == self.proposal.digest
        return "signed" if is_served and self.signed_until and not self.unsigned else "unsigned"

    @property
    def message(self) -> str:
        """What is awaited, and what devices do meanwhile."""
        name, state = self.witness.name, self.state
        if state == "signed" and self.current:
            return f"{name} has approved the areas, and signed filter {self.current.version}."
        parts = self.withdrawal, self._awaited(), self._silence(), self._meanwhile()
        return " ".join(filter(None, parts))

    @property
    def warning(self) -> str:
        return _warning(self.current, self.witnessing) if self.current else ""

    @property
    def is_stuck(self) -> bool:
        """Whether waiting will not help."""
        return self.witnessing.withdrawn or self.state in ("refused", "failed")

    @property
    def is_silent(self) -> bool:
        return not self.witness.heard_at or timezone.now() - self.witness.heard_at > _SILENCE

    def _awaited(self) -> str:
        name = self.witness.name
        if obstacle := self.witnessing.obstacle:
            return f"The latest areas cannot be shown to {name}. {obstacle}"
        if not self.witness.token_hash:
            return f"Waiting for {name} to join with its link, and then to approve the areas."
        if self.proposal and self.proposal.refused:
            if self.withdrawal and self.proposal.reason == self.witnessing.reason:
                return ""
            reason = f": “{self.proposal.reason}”" if self.proposal.reason else "."
            return f"{name} has refused the latest areas and settings{reason}"
        if self.state == "waiting":
            return f"Waiting for {name} to approve the latest areas and settings."
        if self.unsigned:
            return f"Waiting for {name} to sign filter {self.unsigned.version}."
        return f"{name} has approved the areas, and is yet to get a filter to sign."

    def _silence(self) -> str:
        if not (self.is_silent and self.witness.heard_at):
            return ""
        silent = duration((timezone.now() - self.witness.heard_at).total_seconds())
        return f"It has not been heard for {silent}."

    def _meanwhile(self) -> str:
        if not self.current:
            return "No device can report yet."
        if not self.signed_until:
            return f"Filter {self.current.version} serves only devices that check no signature."
        if self.withdrawal:
            return ""
        if self.signed_until <= timezone.now():
            return "The last signature has run out, so devices that check it have stopped."
        return f"Filter {self.current.version} is serving."


def standing_of(area_set: AreaSet) -> Standing | None:
    """None without a witness."""
    if not (found := Witnessing.objects.select_related("witness").filter(pk=area_set.pk).first()):
        return None
    current = area_set.filters.defer("secret").current()
    proposal = area_set.proposals.filter(present=True).first()
    withdrawal = _withdrawal(area_set, found, current)
    return Standing(found, proposal, area_set.filters.unsigned(), current, withdrawal)


def signed_filters() -> QuerySet[Filter]:
    """Those that are serving, in all sets."""
    serving = Filter.objects.published().filter(replaced_at=None, signed_until__isnull=False)
    witnessed = serving.filter(area_set__in=Witnessing.objects.values("pk"))
    return witnessed.defer("secret").select_related("area_set__witnessing__witness")


def expiry_warnings(sets: QuerySet[AreaSet]) -> list[str]:
    signed = signed_filters().filter(area_set__in=sets)
    found = (_warning(each, each.area_set.witnessing) for each in signed)
    return list(filter(None, found))


def is_running_out(current: Filter) -> bool:
    due = current.signed_for(_WARNING)
    return bool(due and current.signed_until and min(due, current.signed_until) <= timezone.now())


def _withdrawal(area_set: AreaSet, witnessing: Witnessing, current: Filter | None) -> str:
    if not witnessing.withdrawn:
        return ""
    reason = f": “{witnessing.reason}”" if witnessing.reason else "."
    said = f"{witnessing.witness.name} has withdrawn its approval of {area_set.name}{reason}"
    if not (current and current.signed_until):
        return said
    end = dated(current.signed_until, area_set.zone)
    if (left := (current.signed_until - timezone.now()).total_seconds()) <= 0:
        return f"{said} Devices that check its signature stopped reporting on {end}."
    return (
        f"{said} Unless it approves again, devices that check its signature stop reporting on "
        f"{end}, in {duration(left)}."
    )


def _warning(current: Filter, witnessing: Witnessing) -> str:
    if witnessing.withdrawn:
        return _withdrawal(current.area_set, witnessing, current)
    if not (current.signed_until and is_running_out(current)):
        return ""
    left = (current.signed_until - timezone.now()).total_seconds()
    fate = (
        f"runs out in {duration(left)}. Devices that check it will then stop reporting."
        if left > 0
        else "has run out, so devices that check it have stopped reporting."
    )
    return (
        f"The witness's signature for {current.area_set.name} {fate} "
        f"Ask {witnessing.witness.name} whether its service runs, and whether it approves "
        "the areas."
    )
