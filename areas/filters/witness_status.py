"""How a set stands with its witness, in figures and in sentences."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.words import duration
from areas.devices.models import Witness, Witnessing
from areas.filters.models import Filter, Proposal

_SILENCE = timedelta(minutes=10)
_WARNING = 1 / 2
"""Of a statement's time. By then it should long have been renewed."""


@dataclass(frozen=True)
class Standing:
    witness: Witness
    audience: str
    obstacle: str
    proposal: Proposal | None
    """The set as it is wanted now."""
    unsigned: Filter | None
    current: Filter | None

    @property
    def decision(self) -> str | None:
        return self.proposal.decision if self.proposal else None

    @property
    def signed_until(self) -> datetime | None:
        return self.current.signed_until if self.current else None

    @property
    def state(self) -> str:
        """signed, unsigned, waiting, refused or failed."""
        if self.obstacle:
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
        return " ".join(filter(None, [self._awaited(), self._silence(), self._meanwhile()]))

    @property
    def warning(self) -> str:
        return expiry_warning(self.current, self.witness) if self.current else ""

    @property
    def is_stuck(self) -> bool:
        """Whether waiting will not help."""
        return self.state in ("refused", "failed")

    @property
    def is_silent(self) -> bool:
        return not self.witness.heard_at or timezone.now() - self.witness.heard_at > _SILENCE

    def _awaited(self) -> str:
        name = self.witness.name
        if self.obstacle:
            return f"The latest areas cannot be shown to {name}. {self.obstacle}"
        if not self.witness.token_hash:
            return f"Waiting for {name} to join with its link, and then to approve the areas."
        if self.proposal and self.proposal.refused:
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
        return f"Filter {self.current.version} is serving."


def standing_of(area_set: AreaSet) -> Standing | None:
    """None without a witness."""
    if not (found := Witnessing.objects.select_related("witness").filter(pk=area_set.pk).first()):
        return None
    return Standing(
        found.witness,
        found.audience,
        found.obstacle,
        area_set.proposals.filter(present=True).first(),
        area_set.filters.unsigned(),
        area_set.filters.defer("secret").current(),
    )


def signed_filters() -> QuerySet[Filter]:
    """Those that are serving, in all sets."""
    serving = Filter.objects.published().filter(replaced_at=None, signed_until__isnull=False)
    witnessed = serving.filter(area_set__in=Witnessing.objects.values("pk"))
    return witnessed.defer("secret").select_related("area_set__witnessing__witness")


def expiry_warnings(sets: QuerySet[AreaSet]) -> list[str]:
    signed = signed_filters().filter(area_set__in=sets)
    found = (expiry_warning(each, each.area_set.witnessing.witness) for each in signed)
    return list(filter(None, found))


def is_running_out(current: Filter) -> bool:
    due = current.signed_for(_WARNING)
    return bool(due and current.signed_until and min(due, current.signed_until) <= timezone.now())


def expiry_warning(current: Filter, witness: Witness) -> str:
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
        f"Ask {witness.name} whether its service runs, and whether it approves the areas."
    )
