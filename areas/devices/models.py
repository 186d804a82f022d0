from django.db import models
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.names import validate_name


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
    def state(self) -> str:
        if self.token_hash:
            return "enrolled"
        if self.code_expires_at:
            return "invited" if self.code_expires_at > timezone.now() else "link expired"
        return "revoked"


class Device(Enrollable):
    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="devices")
    # What its owner has consented to: the terms at enrolment, then the newest filter answered.
    suite = models.CharField(max_length=30, blank=True, default="", editable=False)
    cell_size = models.FloatField(null=True, editable=False)
    last_report_at = models.DateTimeField(null=True, editable=False)
    last_filter = models.PositiveIntegerField(null=True, editable=False)

    TOKEN_PREFIX = "sbfd"
    LINK_PATH = "/enrol"

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["area_set", "name"],
                name="device_name_in_set",
                violation_error_message="This set already has a device of that name.",
            )
        ]
