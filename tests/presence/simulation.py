"""A device and the service on a simulated clock. Reports take the real route, and are decrypted."""

import secrets
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from unittest import mock

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common import throttling
from areas.presence import tasks
from areas.presence.decryption import read_pending
from areas.presence.models import Event, Track, Watch
from tests.world import OUTSIDE, PARK, REPORTS, ZOO, add_area, around, enrolled, publish, report

PLACES = {"Zoo": ZOO, "Park": PARK, None: OUTSIDE}

# One row of cells. The shop is in the mall, and the square overlaps the shop and the mall's end.
TOWN = {"Mall": (0, 4), "Shop": (2, 3), "Square": (3, 6)}
"""Each area's first and last cell, in rising priority."""
SPOTS = {
    "Mall": 0,
    "Mall Shop": 2,
    "Mall Shop Square": 3,
    "Mall Square": 4,
    "Square": 6,
}
"""A cell of each combination of areas."""


def cell(number):
    return ZOO[0], ZOO[1] + number / 1000


def add_town(area_set):
    for priority, (name, (first, last)) in enumerate(TOWN.items()):
        west, east = (around(cell(number))["coordinates"][0] for number in (first, last))
        ring = [west[0], east[1], east[2], west[3], west[0]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        area_set.areas.create(name=name, geometry=geometry, priority=priority)


class Day:
    """Times are in true seconds from the start. `offset` is how far the device's clock is ahead.

    A device that does not state its clock is one that runs the client of release 0.1.0.
    """

    places = PLACES

    def __init__(self, states_clock=True, offset=0, **settings):
        self.states_clock, self.offset = states_clock, offset
        self.start, self.now = timezone.now().replace(microsecond=0), 0
        self.area_set = AreaSet.objects.create(name="city", suite="sealed-curve", **settings)
        self._add_areas()
        self.filter = publish(self.area_set)
        self._report = cache(lambda stored, place: report(stored, self.places[place]))
        self.van = enrolled(self.area_set, "van")
        self.queue, self._raised = [], {}

    @contextmanager
    def running(self):
        with (
            mock.patch("django.utils.timezone.now", lambda: self.at(self.now)),
            mock.patch.object(throttling, "monotonic", lambda: self.now),
        ):
            throttling.reset()
            self.wait_until(0)
            yield self

    def at(self, seconds):
        return self.start + timedelta(seconds=seconds)

    def seconds(self, time):
        return time and (time - self.start).total_seconds()

    def observe(self, place, time=None):
        dated = self.at((self.now if time is None else time) + self.offset)
        fields = {"id": secrets.token_hex(16), "observed_at": dated.isoformat()}
        self.queue.append(self._report(self.filter, place) | fields)

    def upload(self, reports, more=False):
        body = {"reports": reports}
        if self.states_clock:
            body |= {"sent_at": self.at(self.now + self.offset).isoformat(), "more": more}
        response = self.van.post(REPORTS, body, format="json")
        read_pending()
        self._note_events()
        return response

    def flush(self, size=500):
        """Sends the queue as the SDK does, and waits when it is told to."""
        while self.queue:
            response = self.upload(self.queue[:size], more=len(self.queue) > size)
            if response.status_code == 429:
                self.wait_until(self.now + int(response["Retry-After"]))
            else:
                assert response.status_code == 202, response.json()
                del self.queue[:size]

    def tick(self, time, place):
        self.wait_until(time)
        self.observe(place)
        self.flush()

    def wait_until(self, time):
        """With the workers running. They are only called at the moments that can matter."""
        while (due := self._due()) is not None and due < time:
            self._look(max(due, self.now) + 1)
        self._look(max(time, self.now))

    def be_down_until(self, time):
        self.now = time
        tasks.end_visits()
        self._note_events()

    def visits(self):
        rows = self.van.device.visits.order_by("entered_at", "area")
        return [(v.area.name, self.seconds(v.entered_at), self.seconds(v.exited_at)) for v in rows]

    def raised(self):
        """Every event that a webhook would have been told of, even if it was retracted."""
        return list(self._raised.values())

    def _add_areas(self):
        for name in ("Zoo", "Park"):
            add_area(self.area_set, name, PLACES[name])

    def _due(self):
        times = Track.objects.filter(due_at__isnull=False).values_list(
            "due_at", "device__held_until"
        )
        return next((self.seconds(max(due, held or due)) for due, held in times), None)

    def _look(self, time):
        self.now = time
        Watch.objects.update(looked_at=self.at(time))
        tasks.end_visits()
        self._note_events()

    def _note_events(self):
        new = Event.objects.exclude(pk__in=self._raised).order_by(*Event.IN_ORDER)
        for pk, *named in new.exclude(type="dwell").values_list(
            "pk", "area__name", "type", "reason"
        ):
            self._raised[pk] = " ".join(filter(None, named))


class TownDay(Day):
    """Among areas that overlap. A place is named after all of the areas that cover it."""

    places = {name: cell(number) for name, number in SPOTS.items()} | {None: OUTSIDE}

    def __init__(self, *arguments, overlaps="all", **settings):
        super().__init__(*arguments, overlaps=overlaps, **settings)

    def switch(self, overlaps):
        """Returns the new filter. The device keeps its old one until `filter` is set."""
        self.area_set.refresh_from_db()
        self.area_set.overlaps = overlaps
        self.area_set.save()
        return publish(self.area_set)

    def walk(self, *places):
        """One report a minute."""
        for place in places:
            self.tick(self.now, place)
            self.wait_until(self.now + 60)

    def _add_areas(self):
        add_town(self.area_set)
