from typing import Any, ClassVar, Self, TypeVar

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Coalesce

from areas.catalog.models import Area, AreaSet
from areas.devices.models import Device
from areas.expectations.models import Expectation
from areas.filters.models import Filter
from areas.presence import event_types

_Row = TypeVar("_Row", bound=models.Model)


class Erasure(models.Model):
    """Hides a device's rows in four tables, up to these ids, until a worker has erased them."""

    device = models.OneToOneField(Device, models.CASCADE, primary_key=True, related_name="+")
    outcome = models.BigIntegerField()
    visit = models.BigIntegerField()
    event = models.BigIntegerField()
    delivery = models.BigIntegerField()
    tallied_after = models.BigIntegerField(
        null=True, help_text="Hidden outcomes above this id have yet to be taken off the tallies."
    )


class _Hidden(Exists):
    def as_sqlite(self, compiler: Any, connection: Any) -> Any:
        """There is seldom an Erasure. Asking that once spares a look-up for each row."""
        statement, values = self.as_sql(compiler, connection)
        return f"(EXISTS (SELECT 1 FROM presence_erasure) AND {statement})", values


class Unerased(models.Manager[_Row]):
    """Leaves out what an Erasure hides. Plain SQL does so with `unerased`."""

    def get_queryset(self) -> models.QuerySet[_Row]:
        reaches = {f"{self.model._meta.model_name}__gte": OuterRef("pk")}
        hiding = Erasure.objects.filter(device=OuterRef("device_id"), **reaches)
        return super().get_queryset().filter(~_Hidden(hiding))


def unerased(model: type[models.Model], alias: str = "") -> str:
    row = alias or model._meta.db_table
    return f"""NOT EXISTS (
        SELECT 1 FROM presence_erasure AS erasure
        WHERE erasure.device_id = {row}.device_id AND erasure.{model._meta.model_name} >= {row}.id
    )"""


class PendingReport(models.Model):
    """A report that was accepted and is not yet read. Reading it removes the row."""

    device = models.ForeignKey(Device, models.CASCADE, db_index=False)
    report_id = models.CharField(max_length=32)
    filter = models.ForeignKey(Filter, models.CASCADE)
    observed_at = models.DateTimeField()
    received_at = models.DateTimeField()
    ciphertexts = models.BinaryField(help_text="End to end.")
    leased_until = models.DateTimeField(null=True)
    clock_offset = models.FloatField(null=True, help_text="Seconds taken off its stated time.")
    clock_rose = models.BooleanField(
        default=False, help_text="It showed that the clock is further ahead than was thought."
    )
    caught_up = models.BooleanField(
        default=True, help_text="Its upload stated the clock, and left nothing in the queue."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["device", "report_id"], name="pending_report_once")
        ]


class Outcome(models.Model):
    """All that is kept of a report: a hit for each area that it names, or one row for "outside"."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="outcomes", db_index=False)
    device = models.ForeignKey(Device, models.CASCADE, related_name="outcomes", db_index=False)
    report_id = models.CharField(max_length=32)
    area = models.ForeignKey(Area, models.CASCADE, null=True, related_name="+", db_index=False)
    layer = models.IntegerField(
        null=True, help_text="Numbers one report's hits from 0, if its filter counted overlaps."
    )
    observed_at = models.DateTimeField()
    received_at = models.DateTimeField()
    clock_offset = models.FloatField(null=True, help_text="Seconds taken off its stated time.")
    filter_revision = models.PositiveBigIntegerField(null=True, help_text="Of the filter answered.")
    set_revision = models.PositiveBigIntegerField(null=True, help_text="When it was read.")

    objects: ClassVar[Unerased[Self]] = Unerased()

    class Meta:
        db_table = "presence_answer"
        constraints = [
            models.UniqueConstraint(
                F("device"), F("report_id"), Coalesce("layer", 0), name="answer_once"
            )
        ]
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


class Track(models.Model):
    """Where the derivation of one device's visits stands, after its newest outcome."""

    device = models.OneToOneField(Device, models.CASCADE, primary_key=True, related_name="+")
    state = models.JSONField(default=dict)
    due_at = models.DateTimeField(null=True, db_index=True, help_text="When silence ends a visit.")


class Watch(models.Model):
    """One row: when a worker last looked for silent devices, and for misses that were undone."""

    looked_at = models.DateTimeField()
    reviewed_at = models.DateTimeField(null=True)
    listened_at = models.DateTimeField(null=True, help_text="A web server's last sign of life.")
    outage_at = models.DateTimeField(null=True, help_text="The service last was not listening.")


class Silence(models.Model):
    """A device that had its silent event, and has yet to have the one that it is back."""

    device = models.OneToOneField(Device, models.CASCADE, primary_key=True, related_name="silence")
    since = models.DateTimeField(help_text="When its last report arrived.")


class Visit(models.Model):
    Start, End = event_types.Start, event_types.End

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="visits", db_index=False)
    device = models.ForeignKey(Device, models.CASCADE, related_name="visits", db_index=False)
    area = models.ForeignKey(Area, models.CASCADE, related_name="+", db_index=False)
    entered_at = models.DateTimeField()
    confirmed_at = models.DateTimeField(help_text="When the enter delay had passed.")
    last_seen_at = models.DateTimeField()
    dwelt_at = models.DateTimeField(null=True)
    exited_at = models.DateTimeField(null=True, help_text="Null while the device is inside.")
    start = models.CharField(max_length=10, choices=Start, blank=True, db_default="")
    end = models.CharField(max_length=10, choices=End, blank=True, default="")
    accompanied = models.BooleanField(
        db_default=False, help_text="Another area was being followed when it was confirmed."
    )
    seconds = models.FloatField(help_text="From entering until the exit, or else last seen.")
    received_at = models.DateTimeField(help_text="When a report last changed it.")

    objects: ClassVar[Unerased[Self]] = Unerased()
    KEY = ("device_id", "entered_at", "area_id")
    """Tells a visit from all others. Its events have the same."""

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["device", "entered_at", "area"], name="visit_once")
        ]
        indexes = [
            models.Index(fields=["area", "entered_at"], name="visit_by_area"),
            models.Index(fields=["area_set", "entered_at"], name="visit_by_time"),
            models.Index(fields=["area_set", "received_at"], name="visit_by_age"),
            models.Index(fields=["area_set"], condition=Q(exited_at=None), name="open_visit"),
        ]


class Event(models.Model):
    Type, OF_VISITS, ALERTS = event_types.Type, event_types.OF_VISITS, event_types.ALERTS

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="events")
    device = models.ForeignKey(
        Device, models.CASCADE, null=True, related_name="events", db_index=False
    )
    area = models.ForeignKey(Area, models.CASCADE, null=True, related_name="+")
    expectation = models.ForeignKey(
        Expectation, models.SET_NULL, null=True, related_name="misses", db_index=False
    )
    type = models.CharField(max_length=10, choices=Type)
    time = models.DateTimeField(help_text="Of a miss, the deadline. Of silence, the last report.")
    entered_at = models.DateTimeField(null=True, help_text="Of its visit.")
    reason = models.CharField(
        max_length=10,
        blank=True,
        default="",
        help_text="How its visit began or ended, or why it was missed.",
    )
    created_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[Unerased[Self]] = Unerased()
    IN_ORDER = ("time", "entered_at", "type", "pk")
    """At one instant, an older visit comes first, and "exit" is the last of the types."""

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["device", "entered_at", "area", "type"], name="event_once"
            )
        ]
        indexes = [
            models.Index(fields=["area_set", "created_at"], name="event_by_age"),
            models.Index(fields=["area_set", "time"], name="event_by_time"),
            models.Index(fields=["area", "time"], name="event_by_area"),
            models.Index(fields=["area_set", "id"], condition=Q(entered_at=None), name="alert"),
            models.Index(
                fields=["expectation", "time"],
                condition=Q(expectation__isnull=False),
                name="miss_by_time",
            ),
        ]
