"""Area sets and areas.

Every write through the ORM, bulk ones included, raises the set's revision and sends `changed`
in the same transaction. A deleted area keeps its row and name, so that history stays readable.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import date, datetime
from functools import cache
from typing import Any, ClassVar
from zoneinfo import ZoneInfo, available_timezones

import shapely
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models, transaction
from django.db.models import F, Q
from django.utils import timezone

from areas.catalog.hours import LONGEST, validate_hours
from areas.catalog.schedules import Schedule
from areas.catalog.signals import changed, leaving_zone
from areas.common.names import validate_line, validate_name
from areas.common.words import some_of
from protocol import coverage
from protocol.core.grid import DEFAULT_SIZE, Grid
from protocol.core.layouts import MOST_HASHES, Size
from protocol.core.suites import NO_TILED_RELAY, SEALED_PAILLIER, SUITES, TILED_CURVE, Suite
from protocol.errors import ProtocolError

DEFAULT_COLOUR = "#2563eb"
MOST_PRIORITY = 1_000_000
_NO_CLASSIC_OVERLAPS = (
    "classic-paillier cannot count overlaps: its slots hold one area's label each, and settle "
    "by priority. Choose another suite, or let priority decide."
)
ONLY_TILED_IS_WITNESSED = (
    f"A witness checks a filter by building it again, which only {TILED_CURVE.name} allows."
)
_OWNER_FIELDS = {"area_set", "area_set_id"}
_SCHEDULE_FIELDS = ("hours", "starts_on", "ends_on")


def between(least: int, most: int) -> list[Any]:
    return [MinValueValidator(least), MaxValueValidator(most)]


def _told_to_owners(longest: int, what: str) -> "models.CharField[str, str]":
    return models.CharField(
        max_length=longest,
        blank=True,
        default="",
        validators=[validate_line],
        help_text=f"{what} A device's owner reads it before agreeing.",
    )


def suite_choices() -> list[tuple[str, str]]:
    return [(name, name) for name in SUITES]


def validate_cell_size(degrees: float) -> None:
    try:
        Grid.from_degrees(degrees)
    except ProtocolError as error:
        raise ValidationError(str(error)) from None


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError("That is no time zone; give a name such as Europe/Brussels.")


def check_dates(starts_on: date | None, ends_on: date | None) -> None:
    if starts_on and ends_on and ends_on < starts_on:
        raise ValidationError(f"The last day, {ends_on}, is before the first, {starts_on}.")


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


class AreaSetQuerySet(models.QuerySet["AreaSet"]):
    @transaction.atomic
    def update(self, **values: Any) -> int:
        if values.keys() & set(AreaSet.FILTER_FIELDS):
            touch(self.values_list("pk", flat=True))
        elif values.keys() & set(AreaSet.WITNESSED_FIELDS):
            touch(self.filter(witnessing__isnull=False).values_list("pk", flat=True))
        return super().update(**values)


class LiveSets(models.Manager["AreaSet"]):
    """A large set keeps its row after its deletion, until a worker has erased all that it held."""

    def get_queryset(self) -> AreaSetQuerySet:
        return AreaSetQuerySet(self.model, using=self._db).filter(deleted_at=None)


class AreaSet(models.Model):
    class Overlaps(models.TextChoices):
        PRIORITY = "priority"
        ALL = "all"

    name = models.CharField(max_length=100, unique=True, validators=[validate_name])
    suite = models.CharField(max_length=30, choices=suite_choices, default=SEALED_PAILLIER.name)
    cell_size = models.FloatField(
        default=Grid(DEFAULT_SIZE).degrees, validators=[validate_cell_size], help_text="Degrees."
    )
    overlaps = models.CharField(
        max_length=10,
        choices=Overlaps,
        default=Overlaps.PRIORITY,
        help_text="Where areas overlap, a device is in the one of highest priority, or in all.",
    )
    slot_count = models.PositiveIntegerField(
        null=True, blank=True, validators=between(1, 2**26), help_text="Classic only: m."
    )
    hash_count = models.PositiveIntegerField(
        null=True, blank=True, validators=between(1, MOST_HASHES), help_text="Classic only: k."
    )
    rebuild_interval = models.PositiveIntegerField(
        default=86_400, validators=between(10, 366 * 86_400), help_text="Seconds."
    )
    report_interval = models.PositiveIntegerField(
        default=60, validators=between(1, 86_400), help_text="Seconds."
    )
    former_interval = models.PositiveIntegerField(
        null=True, editable=False, help_text="Kept by devices that have not heard of a shorter one."
    )
    shortened_at = models.DateTimeField(null=True, editable=False)
    max_accuracy = models.PositiveIntegerField(
        default=100,
        validators=between(1, 100_000),
        help_text="Metres. Devices pass over a fix that is vaguer than this.",
    )
    enter_delay = models.PositiveIntegerField(
        default=0, validators=between(0, 86_400), help_text="Seconds."
    )
    exit_delay = models.PositiveIntegerField(
        default=60, validators=between(0, 86_400), help_text="Seconds."
    )
    dwell_time = models.PositiveIntegerField(
        default=300, validators=between(1, 30 * 86_400), help_text="Seconds."
    )
    silence_timeout = models.PositiveIntegerField(
        default=1800,
        validators=between(1, 30 * 86_400),
        help_text="Seconds. Never less than three reporting intervals in effect.",
    )
    time_zone = models.CharField(max_length=64, default="UTC", validators=[validate_time_zone])
    retention_days = models.PositiveIntegerField(default=90, validators=between(1, 36_500))
    organisation = _told_to_owners(100, "Who runs this set.")
    purpose = _told_to_owners(250, "What the reports are used for.")
    contact = _told_to_owners(200, "Where to ask about one's data.")
    geocookies = models.BooleanField(
        default=False, help_text="Anyone may ask which public areas a Geocookie covers."
    )
    revision = models.PositiveBigIntegerField(default=0, editable=False)
    deleted_at = models.DateTimeField(null=True, editable=False)

    objects: ClassVar[LiveSets] = LiveSets()
    areas: "models.Manager[Area]"
    FILTER_FIELDS = ("suite", "cell_size", "overlaps", "slot_count", "hash_count")
    WITNESSED_FIELDS = ("name", "report_interval", "max_accuracy")
    """A witness approves these too."""

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @transaction.atomic
    def save(self, *args: Any, **kwargs: Any) -> None:
        stored = AreaSet.objects.select_for_update().filter(pk=self.pk).first()
        self.revision = stored.revision if stored else 0
        if stored and stored.time_zone != self.time_zone:
            leaving_zone.send(AreaSet, area_set=stored)
            self._retire_schedules()
        if stored:
            self._remember_interval(stored)
        super().save(*args, **kwargs)
        if not stored or self._outdates_filter(stored):
            touch([self.pk])
            self.revision += 1

    def unaware(self) -> models.Q:
        """Selects the devices whose next report may still come at the former interval."""
        if not self.shortened_at:
            return models.Q(pk__in=[])
        heard = models.Q(interval_heard_at__gt=self.shortened_at)
        heard &= models.Q(interval_heard_at__lt=models.F("last_report_at"))
        return ~heard & ~models.Q(enrolled_at__gt=self.shortened_at)

    def _remember_interval(self, stored: "AreaSet") -> None:
        self.former_interval, self.shortened_at = stored.former_interval, stored.shortened_at
        if self.report_interval < stored.report_interval:
            behind = stored.devices.filter(stored.unaware(), token_hash__isnull=False)
            still_kept = (stored.former_interval or 0) if behind.exists() else 0
            self.former_interval = max(stored.report_interval, still_kept)
            self.shortened_at = timezone.now()

    def _retire_schedules(self) -> None:
        """In another time zone, the same hours are other times."""
        if schedules := schedules_of(self):
            touch([self.pk])
            self.revision += 1
            _retire(schedules)

    def _outdates_filter(self, stored: "AreaSet") -> bool:
        def differs(fields: Iterable[str]) -> bool:
            return any(getattr(stored, name) != getattr(self, name) for name in fields)

        return differs(self.FILTER_FIELDS) or (differs(self.WITNESSED_FIELDS) and self._witnessed())

    def _witnessed(self) -> bool:
        return AreaSet.objects.filter(pk=self.pk, witnessing__isnull=False).exists()

    def clean(self) -> None:
        if self.counts_overlaps and self.suite in SUITES and not self.protocol_suite.is_sealed:
            raise ValidationError({"overlaps": _NO_CLASSIC_OVERLAPS})
        if self.suite == TILED_CURVE.name and (names := self._offered_a_relay()):
            advice = f"First take the relay from {some_of(names)}, or choose another suite."
            raise ValidationError({"suite": f"{NO_TILED_RELAY} {advice}"})
        if self.suite != TILED_CURVE.name and self.pk and self._witnessed():
            advice = "Keep that suite, or first remove this set's witness."
            raise ValidationError({"suite": f"{ONLY_TILED_IS_WITNESSED} {advice}"})

    def _offered_a_relay(self) -> list[str]:
        devices = self.devices.exclude(relay=None) if self.pk else []
        return [f'"{device.name}"' for device in devices]

    @property
    def counts_overlaps(self) -> bool:
        return self.overlaps == self.Overlaps.ALL

    @property
    def is_introduced(self) -> bool:
        """Whether those who are asked to join are told by whom, why, and where to ask."""
        return bool(self.organisation and self.purpose and self.contact)

    @property
    def grid(self) -> Grid:
        return Grid.from_degrees(self.cell_size)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def protocol_suite(self) -> Suite:
        return SUITES[self.suite]

    def filter_size(self, member_count: int) -> Size:
        return self.protocol_suite.size(member_count, self.slot_count, self.hash_count)


def lock_set(area_set_id: int) -> AreaSet | None:
    """Within a transaction, waits for others who change this set, its areas or its builds."""
    return AreaSet.objects.select_for_update(no_key=True).filter(pk=area_set_id).first()


def touch(area_set_ids: Iterable[int]) -> None:
    for area_set_id in sorted(set(area_set_ids)):
        AreaSet.objects.filter(pk=area_set_id).update(revision=F("revision") + 1)
        changed.send(AreaSet, area_set_id=area_set_id)


def schedules_of(area_set: AreaSet) -> dict[int, Schedule]:
    """By id, of its stored areas that are not always open."""
    areas = Area.objects.get_queryset().filter(area_set=area_set)
    return areas.exclude(hours="", starts_on=None, ends_on=None).schedules()


def _retire(schedules: dict[int, Schedule]) -> None:
    """By area. Call it once the revision is raised."""
    revisions = Area.with_deleted.filter(pk__in=schedules).values_list("pk", "area_set__revision")
    FormerSchedule.objects.bulk_create(
        FormerSchedule(area_id=pk, replaced_in=revision, **schedules[pk]._asdict())
        for pk, revision in revisions
    )


@contextmanager
def _keeping_schedules(areas: "AreaQuerySet") -> Iterator[None]:
    before = areas.schedules()
    yield
    after = Area.with_deleted.get_queryset().filter(pk__in=before).schedules()
    _retire({pk: schedule for pk, schedule in before.items() if after[pk] != schedule})


class AreaQuerySet(models.QuerySet["Area"]):
    def schedules(self) -> dict[int, Schedule]:
        rows = self.values_list("pk", *_SCHEDULE_FIELDS, "area_set__time_zone")
        return {row[0]: Schedule._make(row[1:]) for row in rows}

    @transaction.atomic
    def update(self, **values: Any) -> int:
        owners = self.order_by().values_list("area_set_id", flat=True).distinct()
        touch(owners)
        moved = list(self.values_list("pk", flat=True)) if values.keys() & _OWNER_FIELDS else []
        with _keeping_schedules(self) if values.keys() & _SCHEDULE_FIELDS else nullcontext():
            count = super().update(**{"version": F("version") + 1, **values})
        touch(Area.with_deleted.filter(pk__in=moved).values_list("area_set_id", flat=True))
        return count

    @transaction.atomic
    def bulk_create(self, objs: Iterable["Area"], *args: Any, **kwargs: Any) -> list["Area"]:
        areas = list(objs)
        touch(area.area_set_id for area in areas)
        return super().bulk_create(areas, *args, **kwargs)

    def delete(self) -> tuple[int, dict[str, int]]:
        count = self.update(deleted_at=timezone.now(), geometry={})
        return count, {"catalog.Area": count}

    delete.queryset_only = True  # type: ignore[attr-defined]


class AllAreas(models.Manager["Area"]):
    def get_queryset(self) -> AreaQuerySet:
        return AreaQuerySet(self.model, using=self._db)


class LiveAreas(AllAreas):
    def get_queryset(self) -> AreaQuerySet:
        return super().get_queryset().filter(deleted_at=None)


class Area(models.Model):
    """A polygon; a Point with a radius; or ring `ring` of the `rings` around such a point."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="areas")
    name = models.CharField(max_length=200, validators=[validate_name])
    colour = models.CharField(
        max_length=7,
        default=DEFAULT_COLOUR,
        validators=[RegexValidator(r"\A#[0-9a-fA-F]{6}\Z", "A colour looks like #2563eb.")],
    )
    priority = models.IntegerField(default=0, validators=between(-MOST_PRIORITY, MOST_PRIORITY))
    geometry = models.JSONField(help_text="GeoJSON. Longitudes run on past ±180, without a jump.")
    radius = models.FloatField(null=True, blank=True, help_text="Metres.")
    ring = models.PositiveIntegerField(null=True, blank=True, help_text="1 is the innermost.")
    rings = models.PositiveIntegerField(null=True, blank=True)
    hours = models.CharField(
        max_length=LONGEST,
        blank=True,
        default="",
        validators=[validate_hours],
        help_text="Active hours, in the set's time zone. Empty is always.",
    )
    starts_on = models.DateField(null=True, blank=True)
    ends_on = models.DateField(null=True, blank=True, help_text="Inclusive.")
    public = models.BooleanField(
        default=False, help_text="Anyone may see it, once its set has Geocookies turned on."
    )
    source_id = models.CharField(
        max_length=200, blank=True, default="", help_text="Its id in the file that it came from."
    )
    version = models.PositiveIntegerField(default=1, editable=False)
    deleted_at = models.DateTimeField(null=True, editable=False)

    area_set_id: int
    objects: ClassVar[LiveAreas] = LiveAreas()
    with_deleted: ClassVar[AllAreas] = AllAreas()

    class Meta:
        ordering = ["pk"]
        indexes = [
            models.Index(
                fields=["area_set", "deleted_at"],
                condition=Q(deleted_at__isnull=False),
                name="deleted_area",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @transaction.atomic
    def save(self, *args: Any, **kwargs: Any) -> None:
        stored = Area.with_deleted.get_queryset().filter(pk=self.pk)
        touch([self.area_set_id, *stored.values_list("area_set_id", flat=True)])
        self.version += not self._state.adding
        with _keeping_schedules(stored):
            super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        return Area.objects.filter(pk=self.pk).delete()

    def counts_at(self, time: datetime, zone: ZoneInfo) -> bool:
        """Older filters still hold an area after its deletion; it then counts as outside."""
        if self.deleted_at is not None and time >= self.deleted_at:
            return False
        return Schedule(self.hours, self.starts_on, self.ends_on, zone.key).is_open(time)

    @property
    def shape(self) -> coverage.Shape:
        if self.radius is None:
            return coverage.Polygon(shapely.geometry.shape(self.geometry))  # type: ignore[arg-type]
        lon, lat = self.geometry["coordinates"]
        if self.ring is None or self.rings is None:
            return coverage.Circle(lat, lon, self.radius)
        return coverage.Ring(lat, lon, self.radius, self.ring, self.rings)


class FormerSchedule(models.Model):
    """An area's hours and dates before an edit, so that the edit cannot reword its history."""

    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    replaced_in = models.PositiveBigIntegerField(help_text="The set's first revision without it.")
    hours = models.CharField(max_length=LONGEST)
    starts_on = models.DateField(null=True)
    ends_on = models.DateField(null=True)
    time_zone = models.CharField(max_length=64)

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.hours, self.starts_on, self.ends_on, self.time_zone)
