from django.db import models

from areas.catalog.models import Area, AreaSet, between
from areas.common.names import validate_name
from areas.devices.models import Device, Group


class Expectation(models.Model):
    """These devices, or any of them, are in this area by this time on these days."""

    class Needs(models.TextChoices):
        EACH = "each"
        ANY = "any"

    area_set = models.ForeignKey(AreaSet, models.CASCADE, related_name="expectations")
    name = models.CharField(max_length=100, validators=[validate_name])
    area = models.ForeignKey(Area, models.CASCADE, related_name="+")
    everyone = models.BooleanField(default=False, help_text="All of the set's devices are meant.")
    devices = models.ManyToManyField(Device, blank=True, related_name="+")
    groups = models.ManyToManyField(Group, blank=True, related_name="+")
    needs = models.CharField(max_length=4, choices=Needs, default=Needs.EACH)
    days = models.JSONField(default=list, help_text="Days of the week, with 0 for Monday.")
    by = models.TimeField(help_text="On the set's wall clock.")
    window_minutes = models.PositiveIntegerField(
        default=120, validators=between(1, 1440), help_text="How early a sighting counts."
    )
    grace_minutes = models.PositiveIntegerField(
        default=5, validators=between(0, 720), help_text="How late a sighting counts."
    )
    active = models.BooleanField(default=True)
    judged_until = models.DateTimeField(
        editable=False, help_text="Deadlines until then are judged, or came before it was set."
    )
    judged_day = models.DateField(null=True, editable=False, help_text="Of the last one judged.")

    class Meta:
        ordering = ["by", "name", "pk"]

    def __str__(self) -> str:
        return self.name
