"""An enrolled device.

A position lives only as long as the call that is given it. The filter is followed before the
position is used, and the queue is sent whatever the report says, so neither depends on it.
"""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Self

import httpx

from protocol.answering import question_for
from protocol.client import enrolment
from protocol.client.cache import Cache
from protocol.client.errors import DeviceError, NoFilterYet, TokenRefused, as_device_error
from protocol.client.http import Server, new_client
from protocol.client.relayed import Relayed
from protocol.client.replay import Fix
from protocol.client.sending import Reports, Result, Sending, joined
from protocol.client.store import Store
from protocol.client.terms import Limits, Relay, Terms, check_relay, relay_in, stored_terms
from protocol.grid import check_position
from protocol.relaying import Query
from protocol.wire import format_time, new_report_id, parse_time

log = logging.getLogger("protocol.client")
_FIRST_FILTER_WAIT = 30.0
_RELAY_WAIT = 15.0


@dataclass(frozen=True)
class Status:
    server: str
    device: str
    area_set: str
    terms: Terms
    filter: int | None
    queued: int
    relay: Relay | None = None
    """The relay in use."""
    changed_terms: Terms | None = None
    """What awaited consent when the server was last asked."""


class Device:
    def __init__(
        self, folder: str | os.PathLike[str], *, transport: httpx.BaseTransport | None = None
    ) -> None:
        self._store = Store(folder)
        if not self._store.is_enrolled():
            raise DeviceError(
                f"No device is enrolled in {self._store.folder}; run 'sbf-device enrol LINK' first."
            )
        self._client = new_client(transport)
        self._server = Server(self._store, self._client)
        self._cache = Cache(self._store, self._server)
        self._relayed = Relayed(self._store, self._server, self._client)

    @classmethod
    def enrol(
        cls,
        link: str,
        folder: str | os.PathLike[str],
        *,
        limits: Limits | None = None,
        force: bool = False,
        agree: Callable[[Terms, float], bool] | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> Self:
        """Spends the link, which is consent to its terms and to any relay that they name.

        `force` replaces an enrolled device, and discards its queue. `agree` is shown the terms
        and the interval first; if it returns False the link stays good.
        """
        with new_client(transport) as client:
            enrolment.enrol(client, Store(folder), link, limits or Limits(), force, agree)
        return cls(folder, transport=transport)

    @property
    def limits(self) -> Limits:
        return Limits(**self._store.get("limits"))

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self._store.set(limits=asdict(limits))

    @property
    def report_interval(self) -> float:
        """Seconds between reports: what the server asks for, or the owner's floor."""
        return float(max(self._store.get("interval"), self.limits.min_report_interval))

    def status(self) -> Status:
        """Uses no network."""
        enrolled, current = self._store.get("enrolment"), self._cache.current()
        server, name, area_set = (enrolled[key] for key in ("server", "device", "area_set"))
        terms, version = (
            stored_terms(self._store.get("terms")),
            current["version"] if current else None,
        )
        queued, changed = self._store.queued(), self._cache.awaiting_consent()
        return Status(server, name, area_set, terms, version, queued, relay_in(current), changed)

    def report(
        self,
        lat: float,
        lon: float,
        observed_at: datetime | None = None,
        *,
        wait: float = _FIRST_FILTER_WAIT,
    ) -> Result:
        """Follows the filter, queues one report and sends the queue.

        Waits up to `wait` seconds for an area set's first filter, and briefly for a relay that
        has yet to hear of this device or of a new filter.
        """
        return self.report_many([(lat, lon, observed_at or datetime.now(UTC))], wait=wait)

    def report_many(
        self, fixes: Iterable[tuple[float, float, datetime]], *, wait: float = _FIRST_FILTER_WAIT
    ) -> Result:
        """The same for many (lat, lon, observed_at). If one is bad, none is reported."""
        return self._report([_checked(*fix) for fix in fixes], wait, min(wait, _RELAY_WAIT))

    def flush(self, *, wait: float = 0) -> Result:
        """Sends what is queued, waiting out a relay's pauses of up to `wait` seconds."""
        relayed = self._relayed.flush(wait)
        return joined(relayed, Sending(self._store, Reports(self._store, self._server)).run())

    def refresh(self) -> None:
        """Takes the server's current filter, or raises to say why not."""
        self._cache.refresh()
        self._relayed.prepare()

    def changed_terms(self) -> Terms | None:
        """Asks the server for its terms, and returns them if they need consent."""
        self._cache.announced()
        return self._cache.awaiting_consent()

    def consent(self, terms: Terms | None = None) -> None:
        """Accepts the terms that the owner was shown, or else the server's present ones."""
        if terms := terms or self.changed_terms():
            check_relay(terms)
            self._store.set(terms=asdict(terms))

    def run(
        self,
        locate: Callable[[], tuple[float, float] | None],
        stop: threading.Event | None = None,
        *,
        on_result: Callable[[Result], object] | None = None,
    ) -> None:
        """Reports `locate()` at every tick until `stop` is set. None skips the tick.

        Raises TokenRefused; any other DeviceError costs one tick and is logged.
        """
        stop, due = stop or threading.Event(), time.monotonic()
        while not stop.wait(max(0, due - time.monotonic())):
            result = self._tick(datetime.now(UTC), locate)
            (on_result or _log)(result)
            # Ticks that were missed are skipped, never sent in a burst.
            interval = self.report_interval
            due += interval * max(1, math.ceil((time.monotonic() - due) / interval))

    def close(self) -> None:
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _tick(self, now: datetime, locate: Callable[[], tuple[float, float] | None]) -> Result:
        try:
            position = locate()
            if position is None:
                return self.flush()
            relay_wait = min(self.report_interval / 2, _RELAY_WAIT)
            return self._report([_checked(*position, now)], 0, relay_wait)
        except TokenRefused:
            raise
        except DeviceError as error:
            return Result(queued=self._store.queued(), problems=(str(error),))

    def _report(self, fixes: list[Fix], filter_wait: float, relay_wait: float) -> Result:
        failure = self._follow(filter_wait)
        self._queue(fixes)
        is_relayed = self._relayed.url is not None
        if is_relayed and isinstance(failure, TokenRefused):
            raise failure
        result = self.flush(wait=relay_wait if is_relayed and self._relayed.is_news() else 0)
        problems = (str(failure),) if failure else self._unused_relay()
        return joined(Result(problems=problems), result)

    def _queue(self, fixes: list[Fix]) -> None:
        if behind := self._cache.behind_relay():
            relay, header, salt, bond = behind
            with self._store.transaction() as state:
                for lat, lon, when in fixes:
                    question = question_for(header, salt, lat, lon)
                    state.push_query(
                        relay.url, Query(new_report_id(), header.version, when, question, bond)
                    )
            return
        with self._cache.open() as (cached, salt):
            for fix in fixes:
                report = cached.report(salt, *fix)
                with self._store.transaction() as state:
                    state.push(report)

    def _unused_relay(self) -> tuple[str, ...]:
        if (changed := self._cache.awaiting_consent()) is None or changed.relay is None:
            return ()
        return (
            f"The provider offers {changed.relay}. This device goes on as before; "
            "run 'sbf-device consent' to see the change and accept it.",
        )

    def _follow(self, wait: float) -> DeviceError | None:
        """Refreshes. With an older filter to fall back on, a failure is returned, not raised."""
        deadline = time.monotonic() + wait
        while True:
            try:
                self.refresh()
                return None
            except DeviceError as error:
                if self._cache.current() is not None:
                    return error
                if not isinstance(error, NoFilterYet) or time.monotonic() >= deadline:
                    message = f"No report was made, as this device has no filter yet. {error}"
                    raise type(error)(message) from None
            time.sleep(min(1, wait))


def _checked(lat: float, lon: float, observed_at: datetime) -> tuple[float, float, datetime]:
    with as_device_error():
        check_position(lat, lon)
        return lat, lon, parse_time(format_time(observed_at))


def _log(result: Result) -> None:
    for problem in result.problems:
        log.warning("%s", problem)
