from django.db import models


class Turn(models.Model):
    """The one row by which all web processes take turns at the address service."""

    taken_until = models.DateTimeField()
