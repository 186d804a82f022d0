from django.db import models
from django.db.models import Q

from areas.catalog.models import Area, AreaSet
from areas.devices.models import Device
from areas.filters.models import Filter


class PendingReport(models.Model):
    """A report that was accepted and is not yet read. Reading it removes the row."""

    device = models.ForeignKey(Device, models.CASCADE, db_index=False)
    report_id = models.CharField(max_length=32)
    filter = models.ForeignKey(Filter, models.CASCADE)
    observed_at = models.DateTimeField()
    received_at = models.DateTimeField()
    ciphertexts = models.BinaryField(help_text="End to end.")
    leased_until = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["device", "report_id"], name="pending_report_once")
        ]


class Answer(models.Model):
    """All that is kept of a report. With an area it is a hit; without one, "outside"."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="answers", db_index=False)
    device = models.ForeignKey(Device, models.CASCADE, related_name="answers", db_index=False)
    report_id = models.CharField(max_length=32)
    area = models.ForeignKey(Area, models.CASCADE, null=True, related_name="+", db_index=False)
    observed_at = models.DateTimeField()
    received_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["device", "report_id"], name="answer_once")]
        indexes = [
            models.Index(fields=["device", "observed_at"], name="answer_by_device"),
            models.Index(fields=["area_set", "received_at"], name="answer_by_age"),
            models.Index(fields=["area", "observed_at"], name="answer_by_area"),
            models.Index(
                fields=["area_set", "id"], condition=Q(area__isnull=False), name="hit_by_arrival"
            ),
        ]


class Tally(models.Model):
    """An area's hits in one stretch of time, so that the live map need not count rows."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="+", db_index=False)
    span = models.PositiveIntegerField(help_text="Seconds.")
    start = models.BigIntegerField(help_text="Unix time, a multiple of the span.")
    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    hits = models.IntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["area_set", "span", "start", "area"], name="tally_once")
        ]
