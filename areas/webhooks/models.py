import base64
import json
import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import ClassVar, Self

from django.db import models
from django.db.models import Q
from django.utils import timezone

from areas.catalog.models import Area, AreaSet
from areas.credentials.models import SealedField
from areas.credentials.sealing import SealedError, unseal
from areas.devices.models import Device, Group
from areas.presence.models import Event, Unerased

RETRY_PERIOD = timedelta(days=3)
URL_LENGTH = 2000
NAME_LENGTH = 100


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def new_message_id() -> str:
    return "msg_" + secrets.token_hex(16)


def retry_end() -> datetime:
    return timezone.now() + RETRY_PERIOD


class Receivers(models.QuerySet["Webhook"]):
    def webhooks(self) -> Self:
        return self.filter(service="")

    def notices(self) -> Self:
        return self.exclude(service="")


class Webhook(models.Model):
    """A receiver of events. With a `service` it is a notice, which has no URL and no secret."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="webhooks")
    url = models.CharField(max_length=URL_LENGTH)
    sealed_secret = SealedField()
    event_types = models.JSONField(default=list, help_text="See `types`.")
    area_ids = models.JSONField(default=list, help_text="Empty for all.")
    device_ids = models.JSONField(default=list, help_text="With no groups either, all.")
    group_ids = models.JSONField(default=list)
    active = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)
    leased_until = models.DateTimeField(null=True)
    gone_at = models.DateTimeField(null=True, help_text="When a 410 turned it off.")
    held_until = models.DateTimeField(null=True, help_text="The receiver is left alone till then.")
    holds = models.PositiveIntegerField(default=0, help_text="Since the last success.")
    failing = models.BooleanField(default=False, help_text="Its last attempt failed.")
    signing_problem = models.TextField(default="")

    service = models.CharField(max_length=10, default="")
    name = models.CharField(max_length=NAME_LENGTH, default="")
    goes_to = models.CharField(max_length=NAME_LENGTH, default="", help_text="For all to see.")
    sealed_destination = SealedField(default="", help_text="The service's fields, as JSON.")
    quiet_until = models.DateTimeField(null=True, help_text="Events gather for a digest till then.")
    digests = models.PositiveIntegerField(default=0, help_text="Messages since the last lull.")
    one_by_one = models.BooleanField(default=False, help_text="Digests are turned off.")
    timesheet = models.BooleanField(default=False)
    timesheet_monday = models.DateField(null=True, help_text="The last one that is dealt with.")

    objects = Receivers.as_manager()

    @property
    def kind(self) -> str:
        return "notice" if self.service else "webhook"

    @property
    def types(self) -> Sequence[str]:
        """A webhook that names none gets those that release 0.1.0 had."""
        return self.event_types or (() if self.service else Event.OF_VISITS)

    def limits(self) -> list[tuple[str, int, int]]:
        """For each kind that limits it: how many of those chosen are left, and how many deleted."""
        found = []
        for model in (Area, Group, Device):
            kind = model.__name__.lower()
            if chosen := set(getattr(self, f"{kind}_ids")):
                left = model.objects.filter(pk__in=chosen).count()
                found.append((kind, left, len(chosen) - left))
        return found

    @cached_property
    def secret(self) -> str:
        """Raises SealedError if it cannot be opened now."""
        return unseal(self.sealed_secret)

    def secret_to_show(self) -> str | None:
        """None if it cannot be opened now, and then this object's `problem` says why."""
        try:
            return self.secret
        except SealedError as error:
            self.signing_problem = str(error)
            return None

    def overlapping(self) -> "models.QuerySet[OldSecret]":
        return self.old_secrets.filter(until__gt=timezone.now()).order_by("-pk")

    @property
    def old_secret_until(self) -> datetime | None:
        return max((old.until for old in self.overlapping()), default=None)

    def waiting_count(self) -> int:
        return self.deliveries.filter(due_at__isnull=False).count()

    @property
    def problem(self) -> str:
        """Why messages are not going out, unless it is that someone paused the webhook."""
        if self.gone_at:
            return (
                f"The receiver answered 410 Gone, so this {self.kind} was turned off and hears of "
                "no new events. Check its URL, then make it active again."
            )
        if self.signing_problem:
            verb = "addressed" if self.service else "signed"
            return f"Messages wait, because they cannot be {verb}. {self.signing_problem}"
        if self.held_until and self.held_until > timezone.now():
            return "The receiver is overloaded or asked for a pause, so messages wait."
        return ""

    @property
    def origin(self) -> str:
        """The part of the URL that anyone may see: the rest often holds a receiver's token."""
        if self.service:
            return self.name or self.goes_to
        import httpx  # slow to load, and every command loads the models

        url = httpx.URL(self.url)
        return f"{url.scheme}://{url.netloc.decode()}"


class OldSecret(models.Model):
    """A replaced secret, which signs too until the receiver has had time to change over."""

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="old_secrets")
    sealed_secret = SealedField()
    until = models.DateTimeField()


class Delivery(models.Model):
    """One message for one receiver. Its id and body never change.

    A notice's is put into words when it is sent, perhaps together with others.
    """

    class State(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        FAILED = "failed"
        RETRACTED = "retracted"

    class Early(models.TextChoices):
        """Whether a retry is brought forward when another message gets through."""

        MAY = "may"
        DID = "did"

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="deliveries")
    device = models.ForeignKey(Device, models.CASCADE, null=True, related_name="+")
    event_id = models.BigIntegerField(null=True, db_index=True)
    message_id = models.CharField(max_length=40, default=new_message_id)
    type = models.CharField(max_length=10)
    body = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    begun = models.BooleanField(default=False, help_text="The receiver may have seen it.")
    by_hand = models.BooleanField(default=False, help_text="Someone waits for its next attempt.")
    failures = models.PositiveIntegerField(default=0)
    early = models.CharField(max_length=3, choices=Early, default="", db_default="")
    fates = models.TextField(default="", db_default="", help_text="As in `outbound.Outcome`.")
    due_at = models.DateTimeField(null=True, default=timezone.now, help_text="Null unless pending.")
    retry_until = models.DateTimeField(default=retry_end)
    created_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[Unerased[Self]] = Unerased()

    class Meta:
        indexes = [
            models.Index(
                fields=["webhook", "by_hand", "due_at", "id"],
                condition=Q(due_at__isnull=False),
                name="delivery_by_turn",
            ),
            models.Index(fields=["webhook", "created_at"], name="delivery_by_age"),
        ]

    @property
    def subject(self) -> str:
        data = json.loads(self.body)["data"]
        return ", ".join(data[part]["name"] for part in ("device", "area") if data.get(part))


class Attempt(models.Model):
    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="attempts")
    started_at = models.DateTimeField()
    seconds = models.FloatField()
    status = models.PositiveSmallIntegerField(null=True, help_text="Null without a reply.")
    error = models.TextField(help_text="Empty if it succeeded.")
    reply = models.TextField(help_text="The start of the reply's body.")

    class Meta:
        ordering = ["pk"]
