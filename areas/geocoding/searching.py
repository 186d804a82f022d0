"""Finding an address through a Nominatim-compatible service, within Nominatim's usage policy.

What is typed may say where a secret area will be. So it is never logged or put in a message, and
results are remembered only in the memory of the web process.
"""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import h11
import httpx
from django.conf import settings
from django.core.cache.backends.locmem import LocMemCache
from django.db.models import Q
from django.db.models.functions import Now

from areas.common.errors import Refusal
from areas.geocoding.models import Turn
from areas.geocoding.replies import MOST_PLACES, Place, places_in
from areas.webhooks import outbound

LONGEST_QUERY = 200
MOST_SECONDS = 5.0
MOST_BYTES = 256 * 1024
_INSTEAD = "Try again later, or type the coordinates."

remembered = LocMemCache("addresses", {"TIMEOUT": 7 * 86_400, "OPTIONS": {"MAX_ENTRIES": 1000}})
PAUSE = timedelta(seconds=1)
LONGEST_PAUSE = timedelta(minutes=1)
"""After the service has said that we ask too much. It also ends the turn of a dead process."""


def service_host() -> str:
    """Empty if the search is turned off."""
    return httpx.URL(settings.GEOCODER_URL).host


def search(query: str) -> list[Place]:
    if not settings.GEOCODER_URL:
        raise Refusal("This server does not search for addresses; type the coordinates.", "off")
    words = " ".join(query.split())
    key = hashlib.sha256(words.lower().encode()).hexdigest()
    places: list[Place] | None = remembered.get(key)
    if places is None:
        with turn():
            places = _ask(words)
        remembered.set(key, places)
    return places


def _ask(words: str) -> list[Place]:
    asked = {"q": words, "format": "json", "limit": str(MOST_PLACES)}
    url = httpx.URL(settings.GEOCODER_URL).copy_merge_params(asked)
    agent = f"sbfweb (geofence editor; {settings.PUBLIC_URL or 'self-hosted'})"
    headers = {"User-Agent": agent.encode("ascii", "ignore").decode(), "Accept": "application/json"}
    try:
        status, body = outbound.get(url, headers, time.monotonic() + MOST_SECONDS, MOST_BYTES)
    except TimeoutError:
        raise _failure(f"did not answer within {MOST_SECONDS:g} seconds") from None
    except (OSError, h11.ProtocolError):
        raise _failure("cannot be reached") from None
    except Refusal:
        raise _failure("sent far too long a reply") from None
    if status in (403, 429):
        raise _failure(f"turns this server away for now ({status})", Overused)
    if status != 200:
        raise _failure(f"answered with the status {status}")
    try:
        return places_in(body)
    except ValueError:
        raise _failure("did not answer with a list of places") from None


def _failure(what: str, kind: type[Refusal] = Refusal) -> Refusal:
    return kind(f"The address service, {service_host()}, {what}. {_INSTEAD}", "unavailable", 503)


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
