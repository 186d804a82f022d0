"""Whether the server's clock can be believed.

Workers keep reading it. When two readings are further apart than the machine's boot clock accounts
for, it has leapt, and the new time is in doubt until it has held for a day or an admin confirms it.
After a reboot, or on another machine, nothing accounts for a gap: a long stop looks like a leap.

Whatever is erased or given up for its age goes by `trusted_now`, which stands still during a doubt.
"""

import time
from datetime import datetime, timedelta
from pathlib import Path

from django.utils import timezone

from areas.common.models import Clock

LEAP = timedelta(minutes=30)
"""The least step that raises a doubt."""
PROBATION = timedelta(days=1)
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def trusted_now() -> datetime:
    return reading().trusted_at


def reading() -> Clock:
    """Unsaved. It includes a leap that no worker has noticed yet."""
    return advance(Clock.objects.first())[0]


def advance(last: Clock | None) -> tuple[Clock, timedelta]:
    """The reading that follows the last, and how far the clock was put forward in between."""
    now, (boot, uptime) = timezone.now(), boot_clock()
    new = Clock(pk=1, seen_at=now, boot=boot, uptime=uptime, trusted_at=now, furthest_at=now)
    if last is None:
        return new, timedelta()
    passed = uptime - last.uptime if boot and boot == last.boot else 0
    step = now - last.seen_at - timedelta(seconds=passed)
    if undoes(last, step):
        if (left := last.leap + step) >= LEAP:
            new.leapt_at, new.leap = now, left
    elif abs(step) >= LEAP:
        is_further = (step > timedelta()) == (last.leap > timedelta())
        new.leapt_at, new.leap = now, last.leap + step if is_further else step
    elif last.leapt_at and now < last.leapt_at + PROBATION:
        new.leapt_at, new.leap = last.leapt_at, last.leap
    if new.leapt_at:
        new.trusted_at, new.candidate_at = min(last.trusted_at, now), now
        if step > -LEAP:
            _outlast(last, new, now - last.seen_at - (step if step >= LEAP else timedelta()))
    new.furthest_at = max(last.furthest_at, new.trusted_at)
    return new, step


def _outlast(last: Clock, new: Clock, ran: timedelta) -> None:
    """A machine that is off every night is always in doubt, and must still erase.

    So an earlier reading is trusted once the service has run for a day since, without going back.
    """
    if not last.candidate_at:
        return
    if last.held + ran < PROBATION:
        new.candidate_at, new.held = last.candidate_at, last.held + ran
    else:
        new.trusted_at = min(last.candidate_at, new.seen_at)
        new.leap = min(new.leap, new.seen_at - new.trusted_at)


def boot_clock() -> tuple[str, float]:
    """Its name and its seconds, which nobody sets and which count sleep too. Only Linux has one."""
    if not _BOOT_ID.exists():
        return "", 0
    return _BOOT_ID.read_text().strip(), time.clock_gettime(time.CLOCK_BOOTTIME)


def undoes(last: Clock, step: timedelta) -> bool:
    """Whether this step takes back a leap forward that was in doubt."""
    return LEAP <= -step < last.leap + LEAP
