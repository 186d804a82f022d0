"""Who is locked out after too many wrong passwords. django-axes counts, by name and address."""

from datetime import datetime

from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import Max, Sum
from django.utils import timezone

from areas.accounts.models import User


def locked_until() -> dict[str, datetime]:
    """By name, for those that are locked out from at least one address."""
    pause = settings.AXES_COOLOFF_TIME
    recent = AccessAttempt.objects.filter(attempt_time__gte=timezone.now() - pause)
    pairs = recent.values("username", "ip_address").annotate(
        failures=Sum("failures_since_start"), last=Max("attempt_time")
    )
    locks = pairs.filter(failures__gte=settings.AXES_FAILURE_LIMIT).order_by("last")
    return {lock["username"]: lock["last"] + pause for lock in locks}


def unlock(user: User) -> None:
    AccessAttempt.objects.filter(username=user.username).delete()
