import hashlib
from typing import Any, ClassVar

from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone

from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.names import natural_key, validate_name
from areas.common.tokens import secret_link
from protocol.core.suites import NO_TILED_RELAY, SEALED_CURVE

# Strict, because it goes into the phone page's content security policy.
_AN_ORIGIN = r"\Ahttps?://[a-z0-9]([a-z0-9.-]*[a-z0-9])?(:[0-9]{1,5})?\Z"
_ORIGIN = RegexValidator(
    _AN_ORIGIN, "A relay's address looks like https://relay.example.org, with no path."
)
_WITNESS_ORIGIN = RegexValidator(
    _AN_ORIGIN, "A witness's address looks like https://witness.example.org, with no path."
)


class SortKeyField(models.CharField):
    """Puts rows in the natural order of their names. It fills itself, also in `bulk_create`."""

    def pre_save(self, row: Any, add: bool) -> str:
        setattr(row, self.attname, key := natural_key(row.name)[: self.max_length])
        return key


class Enrollable(models.Model):
    """A client that trades a single-use link for a revocable token. Both are stored hashed."""

    name = models.CharField(max_length=100, validators=[validate_name])
    # Null for none, since many rows could not share an empty string.
    code_hash = models.CharField(max_length=64, null=True, unique=True, editable=False)  # noqa: DJ001
    code_expires_at = models.DateTimeField(null=True, editable=False)
    token_hash = models.CharField(max_length=64, null=True, unique=True, editable=False)  # noqa: DJ001
    enrolled_at = models.DateTimeField(null=True, editable=False)
    revoked_at = models.DateTimeField(null=True, editable=False)

    TOKEN_PREFIX: str
    LINK_PATH: str
    is_authenticated = True

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    @property
    def set_name(self) -> str:
        """For the change log; empty if it serves no one set."""
        return ""

    def link_with(self, code: str) -> str:
        return secret_link(self.LINK_PATH, code)

    @property
    def has_link(self) -> bool:
        return self.code_expires_at is not None and self.code_expires_at > timezone.now()

    @property
    def state(self) -> str:
        if self.token_hash:
            return "enrolled"
        if self.code_expires_at:
            return "invited" if self.has_link else "link expired"
        return "revoked"


class Relay(Enrollable):
    url = models.CharField(max_length=200, validators=[_ORIGIN], help_text="Devices reach it here.")

    TOKEN_PREFIX = "sbfr"
    LINK_PATH = "/relay"

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["name"],
                name="relay_name",
                violation_error_message="There is a relay of that name already.",
            )
        ]


class Witness(Enrollable):
    """Approves a set's areas on the owners' behalf, and signs its filters."""

    url = models.CharField(
        max_length=200, validators=[_WITNESS_ORIGIN], help_text="Owners open it here."
    )
    key = models.BinaryField(null=True, help_text="Ed25519, for its statements.")
    sealing_key = models.BinaryField(null=True, help_text="X25519, for the seeds sent to it.")
    heard_at = models.DateTimeField(null=True, editable=False)

    TOKEN_PREFIX = "sbfw"
    LINK_PATH = "/witness"

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["name"],
                name="witness_name",
                violation_error_message="There is a witness of that name already.",
            )
        ]

    @classmethod
    def origins(cls) -> frozenset[str]:
        """Of the phone pages that witnesses serve, which call this server as devices."""
        return frozenset(cls.objects.exclude(token_hash=None).values_list("url", flat=True))


class Witnessing(models.Model):
    """That a set has a witness."""

    area_set = models.OneToOneField(
        AreaSet, models.CASCADE, primary_key=True, related_name="witnessing"
    )
    witness = models.ForeignKey(Witness, models.PROTECT, related_name="witnessings")
    audience = models.CharField(max_length=250, help_text="Whose devices the set is for.")
    obstacle = models.TextField(
        blank=True, default="", help_text="Why the set as it now is cannot be proposed."
    )
    withdrawn = models.BooleanField(default=False, help_text="It took its last approval back.")
    reason = models.TextField(blank=True, default="", help_text="The witness's, for that.")


def pin_of(key: bytes, audience: str) -> str:
    """Stands for what a device keeps to for good, once it has enrolled through a witness."""
    return hashlib.sha256(key + audience.encode()).hexdigest()


def witnessing_of(area_set: AreaSet) -> Witnessing | None:
    """It is looked up once for each `area_set` object."""
    return getattr(area_set, "witnessing", None)


def enrolment_link(area_set: AreaSet, code: str) -> str:
    """A witness serves the phone page itself, since the provider's could send the position."""
    if witnessing := witnessing_of(area_set):
        return f"{witnessing.witness.url}/witnessed#{code}"
    return secret_link(Device.LINK_PATH, code)


class Group(models.Model):
    """Some of a set's devices, such as one depot's vans. A device is in one group at most."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="groups", db_index=False)
    name = models.CharField(max_length=100, validators=[validate_name])
    sort_key = SortKeyField(max_length=400, default="", blank=True, editable=False)

    class Meta:
        ordering = ["sort_key", "name"]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set", "name"],
                name="group_name_in_set",
                violation_error_message="This set already has a group of that name.",
            )
        ]

    def __str__(self) -> str:
        return self.name


class LiveDevices(models.Manager["Device"]):
    """A device keeps its row after its deletion, until a worker has erased a long history."""

    def get_queryset(self) -> "models.QuerySet[Device]":
        return super().get_queryset().filter(deleted_at=None)


class Device(Enrollable):
    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="devices")
    group = models.ForeignKey(Group, models.SET_NULL, null=True, blank=True, related_name="devices")
    sort_key = SortKeyField(max_length=400, default="", blank=True, editable=False)
    # What its owner has consented to: the terms at enrolment, then the newest filter answered.
    suite = models.CharField(max_length=30, blank=True, default="", editable=False)
    cell_size = models.FloatField(null=True, editable=False)
    pin = models.CharField(
        max_length=64, blank=True, default="", editable=False, help_text="Empty without a witness."
    )
    last_report_at = models.DateTimeField(null=True, editable=False)
    last_filter = models.PositiveIntegerField(null=True, editable=False)
    clock_offset = models.FloatField(
        null=True, editable=False, help_text="Seconds that its clock is known to be ahead."
    )
    states_clock = models.BooleanField(
        null=True,
        editable=False,
        help_text="Whether its last upload had sent_at, which release 0.1.0 lacks.",
    )
    interval_heard_at = models.DateTimeField(
        null=True, editable=False, help_text="Its first report since the interval was shortened."
    )
    held_until = models.DateTimeField(
        null=True, editable=False, help_text="Until then, its silence may be the server's doing."
    )

    relay = models.ForeignKey(
        Relay, models.SET_NULL, null=True, blank=True, related_name="offered_to"
    )
    pass_relay = models.ForeignKey(
        Relay, models.SET_NULL, null=True, editable=False, related_name="pass_holders"
    )
    pass_hash = models.CharField(max_length=64, blank=True, default="", editable=False)
    deleted_at = models.DateTimeField(null=True, editable=False)
    stops = models.JSONField(
        null=True, editable=False, help_text="Each time it was revoked, or its phone replaced."
    )

    objects: ClassVar[LiveDevices] = LiveDevices()
    TOKEN_PREFIX = "sbfd"
    LINK_PATH = "/enrol"

    class Meta:
        ordering = ["sort_key", "name"]
        indexes = [models.Index(fields=["area_set", "sort_key", "name"], name="devices_in_order")]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set", "name"],
                name="device_name_in_set",
                violation_error_message="This set already has a device of that name.",
            )
        ]

    @property
    def set_name(self) -> str:
        return self.area_set.name

    def link_with(self, code: str) -> str:
        return enrolment_link(self.area_set, code)

    def check_relay(self, relay: Relay | None) -> None:
        """Call it in the transaction that saves the offer: it holds the set's suite still."""
        area_set = lock_set(self.area_set_id) if relay else None
        if area_set and area_set.protocol_suite.is_tiled:
            advice = f"Leave the relay out, or move the set to {SEALED_CURVE.name}."
            raise Refusal(f"{NO_TILED_RELAY} {advice}", "no_tiled_relay")

    @property
    def uses_relay(self) -> bool:
        """Whether it has taken up the relay on offer."""
        return self.relay_id is not None and self.relay_id == self.pass_relay_id


class RefusedReports(models.Model):
    """The reports of one device that were lost for one cause."""

    device = models.ForeignKey(Device, models.CASCADE, related_name="refusals", db_index=False)
    code = models.CharField(max_length=30)
    message = models.TextField(help_text="The latest.")
    count = models.PositiveBigIntegerField(default=0)
    first_at = models.DateTimeField(default=timezone.now)
    last_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-last_at"]
        constraints = [models.UniqueConstraint(fields=["device", "code"], name="refusal_once")]
