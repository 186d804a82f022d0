from django.db import models


class SetAside(models.Model):
    """An item at which timed work failed. It holds no name and no message, which could be data."""

    work = models.CharField(max_length=100)
    kind = models.CharField(max_length=100, help_text="The label of the item's model, if any.")
    item = models.CharField(max_length=200)
    error = models.CharField(max_length=100, help_text="The exception's class.")
    failures = models.PositiveIntegerField()
    first_at = models.DateTimeField(auto_now_add=True)
    retry_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["work", "item"], name="set_aside_once")]
