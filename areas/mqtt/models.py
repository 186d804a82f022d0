import secrets
from datetime import datetime
from typing import Self

from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet, between
from areas.common.attempts import Attempted
from areas.common.names import validate_line
from areas.credentials.models import SealedField

PLAIN_PORT, TLS_PORT = 1883, 8883
_PREFIX = RegexValidator(
    r"\A[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*\Z",
    "A prefix is made of letters, digits, - and _, with / between its levels.",
)


def new_key() -> str:
    return secrets.token_hex(6)


class Broker(Attempted):
    """Where a set's devices are published.

    A row's address and prefixes never change. One that has lost its set is retired: it lives on
    until its topics are cleared.
    """

    class Test(models.TextChoices):
        NONE = "none"
        WAITING = "waiting"
        PASSED = "passed"
        FAILED = "failed"

    area_set = models.OneToOneField(AreaSet, models.SET_NULL, null=True, related_name="+")
    key = models.CharField(
        max_length=12, default=new_key, help_text="Tells this set from those of any server."
    )
    host = models.CharField(max_length=253)
    port = models.PositiveIntegerField(validators=between(1, 65_535))
    tls = models.BooleanField(default=False)
    ca_certificate = models.TextField(blank=True, default="")
    username = models.CharField(max_length=200, blank=True, default="", validators=[validate_line])
    sealed_password = SealedField(blank=True, default="")
    topic_prefix = models.CharField(max_length=100, default="sbfweb", validators=[_PREFIX])
    discovery_prefix = models.CharField(
        max_length=100, default="homeassistant", validators=[_PREFIX]
    )
    home_area_ids = models.JSONField(default=list, blank=True)
    device_ids = models.JSONField(default=list, blank=True)
    group_ids = models.JSONField(default=list, blank=True)

    asked = models.BooleanField(default=True, help_text="Something may have changed.")
    resend = models.BooleanField(default=False, help_text="Everything must be sent again.")
    due_at = models.DateTimeField(default=timezone.now, help_text="The next look, asked or not.")
    marker = models.CharField(max_length=32, blank=True, default="", help_text="The last one sent.")
    reached_at = models.DateTimeField(null=True, blank=True)
    failures = models.PositiveIntegerField(default=0, help_text="Since the last success.")
    last_failure = models.TextField(blank=True, default="")
    last_failure_at = models.DateTimeField(null=True, blank=True)
    test = models.CharField(max_length=10, choices=Test, default=Test.NONE)

    UNFINISHED = {}

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def waiting(cls) -> QuerySet[Self]:
        """A retired row goes before its successor, which may use the same topics."""
        untried = Broker.objects.filter(key=OuterRef("key"), area_set=None, failures=0)
        due = Q(due_at__lte=timezone.now()) | Q(asked=True, failures=0)
        return super().waiting().filter(due, Q(area_set=None) | ~Exists(untried))

    @property
    def base_topic(self) -> str:
        return f"{self.topic_prefix}/{self.key}"

    @property
    def has_password(self) -> bool:
        return bool(self.sealed_password)

    @property
    def state(self) -> str:
        if self.failures:
            return "failing"
        return "working" if self.reached_at else "connecting"

    @property
    def next_attempt_at(self) -> datetime | None:
        return self.due_at if self.failures else None

    @property
    def published_devices(self) -> int:
        return self.trackers.exclude(facts="").count()


class Tracker(models.Model):
    """Says that the broker may hold a device's topics, and what was last acknowledged in them.

    The hashes are emptied before anything is sent, so a send that breaks off is made again.
    """

    broker = models.ForeignKey(Broker, models.CASCADE, related_name="trackers", db_index=False)
    device_id = models.BigIntegerField(help_text="It outlives the device, to clear its topics.")
    facts = models.CharField(max_length=32, default="")
    discovery = models.CharField(max_length=32, default="")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["broker", "device_id"], name="tracker_once")]
