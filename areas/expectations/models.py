from datetime import datetime, time, timedelta

from django.db import models
from django.db.models import Q

from areas.catalog.models import Area, AreaSet, between
from areas.common.names import validate_name
from areas.devices.models import Device, Group
from areas.expectations.schedules import DAYS, Schedule, Window

MOST_GRACE = 720
_INSTANT = timedelta(seconds=1)


def working_days() -> list[str]:
    return list(DAYS[:5])


class Expectation(models.Model):
    """These devices, or any of them, are in this area by this time on these days."""

    class Needs(models.TextChoices):
        EACH = "each"
        ANY = "any"

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="expectations")
    name = models.CharField(max_length=100, validators=[validate_name])
    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    everyone = models.BooleanField(default=False, help_text="All of the set's devices are meant.")
    devices = models.ManyToManyField(Device, blank=True, related_name="+")
    groups = models.ManyToManyField(Group, blank=True, related_name="+")
    needs = models.CharField(max_length=4, choices=Needs, default=Needs.EACH)
    days = models.JSONField(default=working_days, help_text="As in DAYS.")
    by = models.TimeField(help_text="The deadline, on the set's wall clock.")
    since = models.TimeField(
        default=time(), help_text="Sightings count from then: on the day before, unless earlier."
    )
    grace_minutes = models.PositiveIntegerField(default=5, validators=between(0, MOST_GRACE))
    active = models.BooleanField(default=True)
    opened_until = models.DateTimeField(
        editable=False, help_text="Deadlines until then have their checks, or need none."
    )

    class Meta:
        ordering = ["by", "name", "pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def usual_name(self) -> str:
        return f"{self.area.name[:90]} by {self.by:%H:%M}"

    @property
    def schedule(self) -> Schedule:
        grace = timedelta(minutes=self.grace_minutes)
        return Schedule(self.days, self.since, self.by, grace, self.area_set.zone)

    def next_window(self, now: datetime) -> Window | None:
        """The first that has yet to close, unless it is paused or its area is deleted."""
        if not self.active or self.area.deleted_at:
            return None
        if kept := self.in_grace(now).order_by("deadline").first():
            return kept.window
        return next(self.schedule.after(max(self.opened_until, now - self.schedule.grace)))

    def in_grace(self, now: datetime) -> "models.QuerySet[Check]":
        """The checks that an edit has opened before their grace ended."""
        return self.checks.filter(judged_at=None, closes_at__gt=now)

    def is_open(self, window: Window) -> bool:
        """Whether the area counts as the deadline comes, or begins to with the grace ahead."""
        moments = (window.deadline - _INSTANT, min(window.deadline, window.closes_at - _INSTANT))
        return any(self.area.counts_at(moment, self.area_set.zone) for moment in moments)

    def members(self) -> "models.QuerySet[Device]":
        """All that it means, whether or not they can report."""
        meant = Q(pk__in=self.devices.values("pk")) | Q(group__in=self.groups.values("pk"))
        return self.area_set.devices.filter(Q() if self.everyone else meant)

    def expected(self) -> "models.QuerySet[Device]":
        """One that is named counts before it has enrolled, so that its absence is noticed."""
        named = Q(pk__in=self.devices.values("pk"), revoked_at=None)
        return self.members().filter(named | Q(token_hash__isnull=False))


class Check(models.Model):
    """One deadline of an expectation. It keeps the terms of that day, whatever is edited later."""

    expectation = models.ForeignKey(
        Expectation, models.CASCADE, related_name="checks", db_index=False
    )
    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    opens_at = models.DateTimeField()
    deadline = models.DateTimeField()
    closes_at = models.DateTimeField()
    created_at = models.DateTimeField(help_text="Never before the grace ends.")
    judged_at = models.DateTimeField(null=True)
    any_of = models.JSONField(default=list, help_text="The devices' ids, if one was enough.")
    expected = models.PositiveIntegerField(default=0, help_text="Devices.")
    missed = models.PositiveIntegerField(default=0, help_text="Its events that still stand.")
    left_out = models.JSONField(
        default=dict, help_text="For each reason, the ids of the members that could not report."
    )
    added_later = models.JSONField(
        default=list, help_text="The ids of the devices that an edit added after the deadline."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["expectation", "deadline"], name="deadline_once")
        ]
        indexes = [models.Index(fields=["id"], condition=Q(judged_at=None), name="open_check")]

    @property
    def left_out_count(self) -> int:
        return sum(map(len, self.left_out.values()))

    @property
    def window(self) -> Window:
        return Window(self.opens_at, self.deadline, self.closes_at)
