"""Audits that the dashboard asked for. A set has at most one that is unfinished."""

from django.db import models
from django.db.models import Q
from django.utils import timezone

from areas.catalog.models import AreaSet


class Audit(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="audits")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    slot_count = models.PositiveIntegerField(null=True, help_text="In place of the set's m.")
    hash_count = models.PositiveIntegerField(null=True, help_text="In place of the set's k.")
    region = models.JSONField(null=True, help_text="South, west, north and east, in degrees.")
    requested_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(default=0)
    leased_until = models.DateTimeField(null=True)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True, default="")
    findings = models.JSONField(null=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set"], condition=Q(finished_at=None), name="one_unfinished_audit"
            )
        ]
