"""What is in force in a set: each filter that devices still answer, and who answers it.

The settings say only what the provider wants. A change may wait for a build or a witness, and a
device keeps an older filter if it may not take the present one. Whatever describes a set to a
person draws on this account.

A device that enrolled through a witness has a pin, and takes only filters with the same pin.
"""

from collections import Counter
from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db.models import Case, Count, Exists, F, OuterRef, Q, QuerySet, When
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.clock import trusted_now
from areas.devices.consent import lacks_consent
from areas.devices.enrolment import terms_on_offer
from areas.devices.models import Device, Witnessing, pin_of
from areas.filters.contents import contents_of
from areas.filters.models import Contents, Filter
from protocol.client.terms import Terms, covers, terms_of

FOLLOWS, MUST_CONSENT, MUST_ENROL, LAGS = "follows", "must consent", "must enrol again", "lags"
_TIME_TO_DOWNLOAD = timedelta(minutes=10)


@dataclass(frozen=True)
class Answered:
    """One filter, and the devices that answer it for one reason."""

    area_set: AreaSet
    filter: Filter
    reason: str
    checks: bool
    """Whether these devices check a witness's signature, and so keep to what it signed."""
    devices: int

    @property
    def interval(self) -> int:
        signed = self.filter.least_interval if self.checks else None
        return max(self.area_set.report_interval, signed or 0)

    @property
    def until(self) -> datetime | None:
        ends = self.filter.expires_at, self.filter.pinned_until if self.checks else None
        return min(filter(None, ends), default=None)

    @property
    def is_classic(self) -> bool:
        return not self.filter.header.suite.is_sealed

    @cached_property
    def contents(self) -> Contents | None:
        return contents_of(self.filter)


class InForce:
    def __init__(self, area_set: AreaSet, device: Device | None = None) -> None:
        """With a device, the account is of that one alone."""
        self.area_set, self._only = area_set, Q(pk=device.pk) if device else Q()

    @cached_property
    def current(self) -> Filter | None:
        return self.area_set.filters.defer("secret").current()

    @cached_property
    def witnessing(self) -> Witnessing | None:
        return Witnessing.objects.select_related("witness").filter(pk=self.area_set.pk).first()

    @cached_property
    def is_latest(self) -> bool:
        """Whether the current filter is of the areas and settings as they now are."""
        if not self.current:
            return False
        same = self.area_set.proposals.filter(digest=self.current.proposal)
        revision = self.area_set.revision
        return self.current.revision == revision or same.filter(revision=revision).exists()

    @property
    def can_enrol(self) -> bool:
        """Nobody can enrol through a witness that has signed nothing."""
        return not self.witnessing or bool(self.current and self.current.statement)

    @cached_property
    def offered(self) -> Answered | None:
        """What a device answers that enrols now."""
        if not self.current:
            return None
        return Answered(self.area_set, self.current, FOLLOWS, bool(self.current.statement), 0)

    @cached_property
    def answered(self) -> list[Answered]:
        """Newest first. A device that is only out of touch counts with the filter it will take."""
        counts: Counter[tuple[Filter, str, bool]] = Counter()
        for kind in self._kinds():
            if found := self._answered_by(kind):
                counts[found] += kind["count"]
        rows = [Answered(self.area_set, *key, count) for key, count in counts.items()]
        rows = [row for row in rows if not row.until or row.until > timezone.now()]
        return sorted(rows, key=lambda row: (-row.filter.version, row.reason, not row.checks))

    @property
    def classic(self) -> list[Answered]:
        return [row for row in self.answered if row.is_classic]

    def must_enrol(self) -> QuerySet[Device]:
        """Those that keep to a witness, a key or an audience that the set no longer has."""
        return self._enrolled().filter(self._keeps_other_pin())

    def must_consent(self) -> QuerySet[Device]:
        return self._enrolled().filter(self._lacks_consent & ~self._keeps_other_pin())

    @cached_property
    def held_back(self) -> dict[str, int]:
        """How many must enrol again or consent, if any do. It takes one pass over the devices."""
        waiting = self._enrolled().filter(self._keeps_other_pin() | self._lacks_consent)
        found = waiting.aggregate(
            all=Count("pk"), enrol=Count("pk", filter=self._keeps_other_pin())
        )
        counts = {MUST_ENROL: found["enrol"], MUST_CONSENT: found["all"] - found["enrol"]}
        return {reason: count for reason, count in counts.items() if count}

    def unchecked(self) -> QuerySet[Device]:
        """Those that check no witness."""
        return self._enrolled().exclude(self._checks())

    def marked(self, devices: QuerySet[Device]) -> QuerySet[Device]:
        own = {"pk": OuterRef("pk")}
        return devices.annotate(
            must_enrol=Exists(self.must_enrol().filter(**own)),
            must_consent=Exists(self.must_consent().filter(**own)),
        )

    @cached_property
    def _pin(self) -> str:
        """Another audience counts from when it is signed, and another witness or key at once."""
        if not (self.witnessing and self.witnessing.witness.key):
            return ""
        if self.current and self.current.statement:
            return self.current.pin
        return pin_of(bytes(self.witnessing.witness.key), self.witnessing.audience)

    @cached_property
    def _lacks_consent(self) -> Q:
        """Nobody is asked about a cell size that the witness has not signed."""
        offered = copy(self.area_set)
        offered.cell_size = terms_on_offer(self.area_set)["cell_size"]
        return lacks_consent(offered)

    def _keeps_other_pin(self) -> Q:
        return ~Q(pin__in=["", self._pin]) & self._checks()

    def _enrolled(self) -> QuerySet[Device]:
        return self.area_set.devices.filter(self._only, token_hash__isnull=False)

    def _checks(self) -> Q:
        """A client may ignore the witness. That shows once it answers a filter of another pin."""
        since = self.area_set.filters.filter(published_at__gt=OuterRef("enrolled_at"))
        strayed = since.filter(version=OuterRef("last_filter")).exclude(pin=OuterRef("pin"))
        keeps = Q(~Exists(strayed))
        if self.current:  # spares most devices the subquery
            keeps = Q(last_filter=self.current.version, pin=self.current.pin) | keeps
        return ~Q(pin="") & keeps

    @cached_property
    def _live(self) -> list[Filter]:
        in_grace = Q(replaced_at=None) | Q(replaced_at__gt=trusted_now() - settings.GRACE_PERIOD)
        return list(self.area_set.filters.published().filter(in_grace).defer("secret"))

    def _kinds(self) -> list[Any]:
        """The devices, counted by all that decides which filter they answer."""
        if not (self.current and self.current.published_at):
            return []
        has_had_time = Q(last_report_at__gt=self.current.published_at + _TIME_TO_DOWNLOAD)
        kinds = self._enrolled().annotate(
            held=Case(When(last_report_at__gte=F("enrolled_at"), then="last_filter")),
            pinned=Case(When(self._checks(), then="pin")),
            has_had_time=Case(When(has_had_time, then=True), default=False),
        )
        fields = "suite", "cell_size", "held", "pinned", "has_had_time"
        return list(kinds.order_by().values(*fields).annotate(count=Count("pk")))

    def _answered_by(self, kind: dict[str, Any]) -> tuple[Filter, str, bool] | None:
        agreed, pin, held = Terms(kind["suite"], kind["cell_size"]), kind["pinned"], kind["held"]
        signed = (each for each in self._live if not pin or each.pin == pin)
        allowed = [each for each in signed if covers(agreed, terms_of(each.header))]
        may_follow = bool(allowed) and not allowed[0].replaced_at
        if held and (kind["has_had_time"] or not may_follow):
            allowed = [each for each in self._live if each.version == held]
        if not allowed:
            return None
        if pin and pin != self._pin:
            reason = MUST_ENROL
        elif not allowed[0].replaced_at:
            reason = FOLLOWS
        else:
            consents = self.current and covers(agreed, terms_of(self.current.header))
            reason = LAGS if consents else MUST_CONSENT
        return allowed[0], reason, bool(pin)
