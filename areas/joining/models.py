from django.db import models
from django.utils import timezone

from areas.catalog.models import AreaSet, between
from areas.common.names import validate_name
from areas.credentials.models import SealedField
from areas.devices.models import Group

LARGEST_CAP = 100_000


class JoinLink(models.Model):
    """Enrols many devices. Its code is also kept sealed, so that its poster can be reprinted."""

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="join_links")
    name = models.CharField(max_length=100, validators=[validate_name])
    group = models.ForeignKey(Group, models.SET_NULL, null=True, blank=True, related_name="+")
    expires_at = models.DateTimeField()
    cap = models.PositiveIntegerField(default=100, validators=between(1, LARGEST_CAP))
    needs_approval = models.BooleanField(default=False)
    used = models.PositiveIntegerField(
        default=0, editable=False, help_text="By those who joined, and those who wait."
    )
    code_hash = models.CharField(max_length=64, unique=True, editable=False)
    code = SealedField(editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        if self.expires_at <= timezone.now():
            return "expired"
        return "full" if self.used >= self.cap else "open"


class JoinRequest(models.Model):
    """Someone who awaits approval.

    It is no device, so it can get no filter or salt, send no report and cause no event. Approval
    makes a device with the same token, which the client has been trying all along.
    """

    link = models.ForeignKey(JoinLink, models.CASCADE, related_name="requests")
    name = models.CharField(max_length=100)
    token_hash = models.CharField(max_length=64, unique=True)
    # What its owner agreed to.
    suite = models.CharField(max_length=30)
    cell_size = models.FloatField()
    pin = models.CharField(max_length=64, blank=True, default="")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name
