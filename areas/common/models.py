from datetime import timedelta

from django.db import models


class SetAside(models.Model):
    """An item at which timed work failed. It holds no name and no message, which could be data."""

    work = models.CharField(max_length=100)
    kind = models.CharField(max_length=100, help_text="The label of the item's model, if any.")
    item = models.CharField(max_length=200)
    error = models.CharField(max_length=100, help_text="The exception's class.")
    failures = models.PositiveIntegerField()
    first_at = models.DateTimeField(auto_now_add=True)
    retry_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["work", "item"], name="set_aside_once")]


class Clock(models.Model):
    """One row: what a worker last read on the server's clock, and any leap that is in doubt."""

    seen_at = models.DateTimeField()
    boot = models.CharField(max_length=64, help_text="Names the boot clock that was read with it.")
    uptime = models.FloatField(help_text="Seconds on that boot clock.")
    trusted_at = models.DateTimeField(help_text="The last reading that is not in doubt.")
    furthest_at = models.DateTimeField(help_text="The greatest such reading ever.")
    leapt_at = models.DateTimeField(null=True, help_text="The new time, while it is in doubt.")
    leap = models.DurationField(default=timedelta, help_text="Negative if it was set back.")
    candidate_at = models.DateTimeField(null=True, help_text="The next reading to be trusted.")
    held = models.DurationField(default=timedelta, help_text="Running time since that reading.")
