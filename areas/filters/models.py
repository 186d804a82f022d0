"""Builds, their steps, and the filters that they publish.

A set has at most one queued and one running build, and one current filter. Only the running
build can publish, so a slow old build never replaces a newer one.

With a witness, a build ends unsigned, and its filter is published when the statement comes. A set
has at most one such build, and no other makes a filter while it waits.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from areas.catalog.models import Area, AreaSet
from areas.common.attempts import Attempted
from areas.common.clock import trusted_now
from protocol.core.wire import Header, parse_header

_MOMENT = timedelta(seconds=5)


class Build(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        PUBLISHED = "published"
        FAILED = "failed"
        CANCELLED = "cancelled"
        UNSIGNED = "unsigned"
        PROPOSED = "proposed"  # it showed the set to its witness, and had no filter to make

    class Cause(models.TextChoices):
        EDIT = "edit"
        SCHEDULE = "schedule"
        REQUEST = "request"

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="builds")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    cause = models.CharField(max_length=10, choices=Cause)
    requested_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField()
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    cancellable = models.BooleanField(default=True)
    error = models.TextField(blank=True, default="")
    retry = models.BooleanField(default=False, help_text="The failure may pass by itself.")
    chunks = models.PositiveIntegerField(default=0)
    chunks_done = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set", "state"],
                condition=Q(state__in=["queued", "running"]),
                name="one_queued_and_one_running_build",
            )
        ]

    @property
    def progress(self) -> float:
        return self.chunks_done / self.chunks if self.chunks else 0.0

    @property
    def seconds(self) -> float | None:
        if self.started_at and self.finished_at:
            return (self.finished_at - self.started_at).total_seconds()
        return None

    @property
    def folder(self) -> str:
        return f"builds/{self.pk}"


class Step(Attempted):
    """A piece of a running build that any one worker can do."""

    class Kind(models.IntegerChoices):
        PUBLISH = 0
        LAY_OUT = 1
        ENCRYPT = 2

    build = models.ForeignKey(Build, models.CASCADE, related_name="steps")
    kind = models.PositiveSmallIntegerField(choices=Kind)
    file = models.CharField(max_length=200, blank=True, default="")
    first_entry = models.PositiveIntegerField(default=0, help_text="Of the chunk to encrypt.")
    done = models.BooleanField(default=False)

    UNFINISHED = {"done": False}
    MOST_ATTEMPTS = 4

    def too_many_deaths(self) -> Exception:
        return OSError(f"{self.MOST_ATTEMPTS} workers died at one step, perhaps for lack of memory")


class Proposals(models.Manager["Proposal"]):
    def get_queryset(self) -> models.QuerySet["Proposal"]:
        return super().get_queryset().defer("meanings", "data")


class Proposal(models.Model):
    """A set as its witness is asked to approve it, and what has been heard about that."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="proposals")
    digest = models.CharField(max_length=64)
    revision = models.PositiveBigIntegerField(help_text="The set's last that came to this.")
    proposed_at = models.DateTimeField(default=timezone.now)
    present = models.BooleanField(default=False, help_text="It is the one that is wanted now.")
    approved = models.BooleanField(default=False, help_text="Filters are built from it.")
    refused = models.BooleanField(default=False)
    reason = models.TextField(blank=True, default="", help_text="The witness's, for refusing.")
    name = models.CharField(max_length=100)
    audience = models.CharField(max_length=250)
    least_interval = models.PositiveIntegerField()
    max_accuracy = models.PositiveIntegerField()
    meanings = models.JSONField(help_text="For each answer, an area's id or a list of them.")
    data = models.BinaryField()

    objects = Proposals()

    class Meta:
        ordering = ["-proposed_at", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["area_set", "digest"], name="proposal_once"),
            models.UniqueConstraint(
                fields=["area_set"], condition=Q(present=True), name="one_present_proposal"
            ),
            models.UniqueConstraint(
                fields=["area_set"], condition=Q(approved=True), name="one_approved_proposal"
            ),
        ]

    @property
    def decision(self) -> str:
        return "approved" if self.approved else "refused" if self.refused else "waiting"


class FilterQuerySet(models.QuerySet["Filter"]):
    def published(self) -> "FilterQuerySet":
        return self.filter(published_at__isnull=False)

    def current(self) -> "Filter | None":
        return self.published().filter(replaced_at=None).first()

    def unsigned(self) -> "Filter | None":
        return self.filter(build__state=Build.State.UNSIGNED).defer("secret").first()


class Filter(models.Model):
    """A draft until it is published, and immutable from then until it is destroyed."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="filters")
    build = models.OneToOneField(Build, models.SET_NULL, null=True, related_name="filter")
    version = models.PositiveIntegerField()
    revision = models.PositiveBigIntegerField(help_text="Of the set, when its areas were read.")
    cell_count = models.PositiveBigIntegerField()
    tile_count = models.PositiveIntegerField(null=True)
    header_bytes = models.BinaryField()
    salt = models.BinaryField(null=True)
    secret = models.BinaryField(null=True, help_text="The private key and marks, encrypted.")
    file = models.CharField(max_length=200, blank=True, default="")
    sha256 = models.CharField(max_length=64, blank=True, default="")
    published_at = models.DateTimeField(null=True)
    replaced_at = models.DateTimeField(null=True)
    proposal = models.CharField(max_length=64, blank=True, default="", help_text="Its digest.")
    seed = models.BinaryField(null=True, help_text="Sealed to the witness, until that has signed.")
    statement = models.BinaryField(null=True)
    signed_until = models.DateTimeField(null=True)
    # What the statement said. Devices that hold it keep to that, even once the witness is gone.
    pin = models.CharField(max_length=64, blank=True, default="")
    pinned_until = models.DateTimeField(null=True)
    least_interval = models.PositiveIntegerField(null=True)
    max_accuracy = models.PositiveIntegerField(null=True)

    objects = FilterQuerySet.as_manager()

    class Meta:
        ordering = ["-version"]
        constraints = [
            models.UniqueConstraint(fields=["area_set", "version"], name="filter_version_in_set"),
            models.UniqueConstraint(
                fields=["area_set"],
                condition=Q(published_at__isnull=False, replaced_at=None),
                name="one_current_filter",
            ),
        ]

    @property
    def header(self) -> Header:
        return parse_header(bytes(self.header_bytes))

    @property
    def expires_at(self) -> datetime | None:
        return self.replaced_at and self.replaced_at + settings.GRACE_PERIOD

    @property
    def expired(self) -> bool:
        return self.salt is None or bool(self.expires_at and self.expires_at <= trusted_now())

    def signed_for(self, share: float) -> datetime | None:
        """When this share of its statement's time will have passed."""
        if not (self.published_at and self.signed_until):
            return None
        return self.published_at + max((self.signed_until - self.published_at) * share, _MOMENT)


class Contents(models.Model):
    """The names and sizes of the areas in one filter. See contents.py."""

    filter = models.OneToOneField(Filter, models.CASCADE, primary_key=True, related_name="+")
    area_count = models.PositiveIntegerField()
    counts_overlaps = models.BooleanField()
    single_cells = models.PositiveIntegerField(help_text="How many answers cover only one cell.")
    names = models.JSONField()
    pieces = models.JSONField(help_text="For each answer: its names' numbers, cells and m².")


class Outline(models.Model):
    """Stands for the cells that an area has in the filters from this revision on."""

    area = models.ForeignKey(Area, models.CASCADE, related_name="+", db_index=False)
    revision = models.PositiveBigIntegerField()
    digest = models.BigIntegerField(null=True, help_text="Null if an older release built them.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["area", "revision"], name="outline_once")]


class VersionFloor(models.Model):
    """Where a set's versions go on: past any that a witness was offered, or a restore has lost."""

    area_set = models.OneToOneField(AreaSet, models.CASCADE, primary_key=True, related_name="+")
    version = models.PositiveIntegerField()

    @classmethod
    def of(cls, area_set: AreaSet) -> int:
        return cls.objects.filter(pk=area_set.pk).values_list("version", flat=True).first() or 1

    @classmethod
    def raise_past(cls, area_set: AreaSet, version: int) -> None:
        least = max(version + 1, cls.of(area_set))
        cls.objects.update_or_create(area_set=area_set, defaults={"version": least})
