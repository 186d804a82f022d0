from django.db import models


class Heartbeat(models.Model):
    """The last sign of life from any worker of one queue, or from the scheduler."""

    name = models.CharField(max_length=20, primary_key=True)
    leased_until = models.DateTimeField()
