"""Audits that the dashboard asked for. A set has at most one that is unfinished."""

from django.db import models
from django.db.models import Q

from areas.catalog.models import AreaSet
from areas.common.jobs import Job


class Audit(Job):
    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="audits")
    slot_count = models.PositiveIntegerField(null=True, help_text="In place of the set's m.")
    hash_count = models.PositiveIntegerField(null=True, help_text="In place of the set's k.")
    region = models.JSONField(null=True, help_text="South, west, north and east, in degrees.")
    findings = models.JSONField(null=True)

    IF_TOO_BIG = "try a smaller region"

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set"], condition=Q(finished_at=None), name="one_unfinished_audit"
            )
        ]
