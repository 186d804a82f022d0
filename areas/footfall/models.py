"""A set's footfall survey, its sensors, and the noisy sketches that they release.

All sketches of one survey share a design and a timetable, so that any two can be compared.
"""

from datetime import UTC, datetime

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from areas.catalog.models import Area, AreaSet, between
from areas.devices.models import Enrollable
from protocol.sketches import Design

DAY = 86_400
PERIODS = (60, 300, 900, 1800, 3600, 2 * 3600, 3 * 3600, 4 * 3600, 6 * 3600, 12 * 3600, DAY)


class Survey(models.Model):
    area_set = models.OneToOneField(AreaSet, models.CASCADE, related_name="survey")
    period = models.PositiveIntegerField(
        default=DAY, choices=[(seconds, str(seconds)) for seconds in PERIODS], help_text="Seconds."
    )
    offset = models.PositiveIntegerField(help_text="Of every period's start from Unix time 0.")
    crowd = models.PositiveIntegerField(default=10_000, validators=between(10, 1_000_000))
    epsilon = models.FloatField(
        default=3, validators=[MinValueValidator(0.1), MaxValueValidator(20)]
    )
    hash_count = models.PositiveSmallIntegerField(default=1)
    bit_count = models.PositiveIntegerField()
    key = models.BinaryField()

    @property
    def design(self) -> Design:
        return Design(self.bit_count, self.hash_count, self.epsilon, bytes(self.key))

    def start_of(self, time: datetime) -> datetime:
        seconds = int(time.timestamp())
        return datetime.fromtimestamp(seconds - (seconds - self.offset) % self.period, UTC)


class Sensor(Enrollable):
    survey = models.ForeignKey(Survey, models.CASCADE, related_name="sensors")
    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    simulated = models.BooleanField(default=False)

    TOKEN_PREFIX = "sbfs"
    LINK_PATH = "/sensor"

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["survey", "name"],
                name="sensor_name_in_survey",
                violation_error_message="This set already has a sensor of that name.",
            )
        ]

    @property
    def set_name(self) -> str:
        return self.survey.area_set.name


class Release(models.Model):
    sensor = models.ForeignKey(Sensor, models.CASCADE, related_name="releases", db_index=False)
    start = models.DateTimeField()
    partial = models.BooleanField()
    epsilon_spent = models.FloatField()
    received_at = models.DateTimeField(auto_now_add=True)
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sensor", "start"], name="release_once")]
