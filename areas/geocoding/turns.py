"""Taking turns at the address service, across all the processes of a server.

One request is under way at a time, and the next starts a second after its end at the earliest.
So Nominatim's limit is kept, and a service that hangs holds one thread of the whole server. No one
waits for a turn here: the browser asks again. Times are the database's, since hosts' clocks differ.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.db.models import Q
from django.db.models.functions import Now

from areas.common.errors import Refusal
from areas.geocoding.models import Turn

PAUSE = timedelta(seconds=1)
LONGEST_PAUSE = timedelta(minutes=1)
"""After the service has said that we ask too much. It also ends the turn of a dead process."""


class Overused(Refusal):
    """The service wants to be left alone."""


@contextmanager
def turn() -> Iterator[None]:
    Turn.objects.get_or_create(pk=1, defaults={"taken_until": Now() - PAUSE})
    # The second case is a clock that has been put back.
    is_free = Q(taken_until__lt=Now()) | Q(taken_until__gt=Now() + 2 * LONGEST_PAUSE)
    if not Turn.objects.filter(is_free).update(taken_until=Now() + LONGEST_PAUSE):
        raise Refusal("The address search is busy; try again in a minute.", "throttled", 429, 1)
    pause = PAUSE
    try:
        yield
    except Overused:
        pause = LONGEST_PAUSE
        raise
    finally:
        Turn.objects.update(taken_until=Now() + pause)
