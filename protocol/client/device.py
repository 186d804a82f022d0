"""An enrolled device.

A position is never written down: only the last good fix is kept, in memory. The filter is followed
before the position is used, and the queue is sent whatever the report says, so neither depends
on it.
"""

from __future__ import annotations

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Self

from protocol.client import enrolment
from protocol.client.cache import Cache
from protocol.client.clock import Moment
from protocol.client.errors import Barred, DeviceError, NoFilterYet, TokenRefused
from protocol.client.fixes import (
    Fix,
    LastGoodFix,
    checked,
    checked_item,
    checked_position,
    dated_now,
)
from protocol.client.http import Server, new_client
from protocol.client.pacing import FixedDelay, delay_for
from protocol.client.pinning import Pinned, Turn
from protocol.client.relayed import Relayed
from protocol.client.sending import Reports, Result, Sending, joined
from protocol.client.store import Store
from protocol.client.terms import (
    DEFAULT_MAX_ACCURACY,
    Limits,
    Relay,
    Terms,
    check_relay,
    relay_in,
    stored_terms,
    to_store,
)
from protocol.core.answering import question_for
from protocol.core.relaying import Query
from protocol.core.wire import new_report_id

if TYPE_CHECKING:
    import httpx

log = logging.getLogger("protocol.client")
_FIRST_FILTER_WAIT = 30.0
_RELAY_WAIT = 15.0
_LONGEST_DELAY = 3600

_Locate = Callable[[], tuple[float, float] | tuple[float, float, float | None] | None]
_Dated = tuple[float, float, datetime] | tuple[float, float, datetime, float | None]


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
    max_accuracy: float = DEFAULT_MAX_ACCURACY
    """Metres. A vaguer fix is passed over."""
    clock_offset: float = 0
    """Seconds by which the clock was ahead of the server's at their last contact; 0 if right."""
    awaiting_approval: bool = False
    """It joined by a link that needs approval, and had none when the server was last asked."""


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
        self._last_good = LastGoodFix()
        self._answered = b""
        """The witness's statement under which the last good fix was kept."""
        self._delay = FixedDelay()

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
        name: str | None = None,
        witness: str | None = None,
    ) -> Self:
        """Spends the link, which is consent to its terms and to any relay that they name.

        `force` replaces an enrolled device, and discards its queue. `agree` is shown the terms
        and the interval first; if it returns False the link stays good. `name` is for a join
        link, which otherwise gives a random one.

        `witness` is the address of a witness, as the witness itself gave it. The device then
        answers only filters that it has signed. Without one, a witness's link pins the witness
        that it leads to, so have the owner check `terms.witness.url` in `agree`.
        """
        with new_client(transport) as client:
            enrolment.enrol(
                client, Store(folder), link, limits or Limits(), force, agree, name, witness
            )
        return cls(folder, transport=transport)

    @property
    def limits(self) -> Limits:
        return Limits(**self._store.get("limits"))

    @limits.setter
    def limits(self, limits: Limits) -> None:
        self._store.set(limits=asdict(limits))

    @property
    def report_interval(self) -> float:
        """Seconds between reports: what the server asks for, or the owner's or witness's floor."""
        with self._store.kept_open():
            floors = self.limits.min_report_interval, self._signed_interval()
            return float(max(self._store.get("interval"), *floors))

    def _signed_interval(self) -> int:
        return pinned.statement.least_interval if (pinned := Pinned.of(self._store)) else 0

    def status(self) -> Status:
        """Uses no network."""
        enrolled, current = self._store.enrolment(), self._cache.current()
        server, name, area_set = (enrolled[key] for key in ("server", "device", "area_set"))
        terms, version = (
            stored_terms(self._store.get("terms")),
            current["version"] if current else None,
        )
        if pinned := Pinned.of(self._store):
            terms, area_set = replace(terms, witness=pinned.witness), pinned.witness.area_set
            if current:  # a size that was only announced is the provider's word
                terms = replace(terms, cell_size=current["cell_size"])
        queued, changed = self._store.queued(), self._cache.awaiting_consent()
        relay, accuracy = relay_in(current), self._cache.max_accuracy()
        ahead = self._store.get("clock_offset") or 0
        waits = self._awaits_approval()
        return Status(
            server, name, area_set, terms, version, queued, relay, changed, accuracy, ahead, waits
        )

    def _awaits_approval(self) -> bool:
        """Only a device that is approved hears of a filter, or that there is none yet."""
        join, announced, pause = self._store.get_many("join", "announced", "pause")
        has_heard = announced or (pause and pause["no_filter"])
        return bool(join and join["needs_approval"] and not has_heard)

    def report(
        self,
        lat: float,
        lon: float,
        observed_at: datetime | None = None,
        *,
        accuracy: float | None = None,
        wait: float = _FIRST_FILTER_WAIT,
        delay: float = 0,
    ) -> Result:
        """Follows the filter, queues one report and sends the queue.

        `accuracy` is in metres. If it is vaguer than the area set allows, the last good fix is
        reported in its place for five minutes, and after that nothing.

        Waits up to `wait` seconds for an area set's first filter, and briefly for a relay that
        has yet to hear of this device or of a new filter.

        With a `delay`, the report leaves that many seconds after its arithmetic starts, so that
        the provider cannot time it. Give one if you call this on a schedule.

        A witness's signed interval does not hold this call back, so keep to `report_interval`.
        """
        if not 0 <= delay <= _LONGEST_DELAY:
            raise DeviceError(f"The delay must be 0 to {_LONGEST_DELAY} seconds.")
        fix = checked(lat, lon, observed_at or Moment.now(), accuracy)
        return self._report([fix], wait, min(wait, _RELAY_WAIT), self._delay.hiding(delay))

    def report_many(
        self, fixes: Iterable[_Dated], *, wait: float = _FIRST_FILTER_WAIT, more: bool = False
    ) -> Result:
        """The same for many (lat, lon, observed_at[, accuracy]). If one is bad, none is reported.

        `more` tells the server that the track goes on in the next call.
        """
        return self._report(
            list(map(checked_item, fixes)), wait, min(wait, _RELAY_WAIT), nullcontext(), more
        )

    def flush(self, *, wait: float = 0, more: bool = False) -> Result:
        """Sends what is queued, waiting out a relay's pauses of up to `wait` seconds."""
        with self._store.transaction() as state:
            must_compare = state.is_offset_stale() and state.queued()
        if must_compare:
            with suppress(DeviceError):  # sending meets the same problem, and says it
                self._cache.announced()
        return self._flush(wait, more)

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
            with self._store.transaction() as state:
                if pinned := Pinned.of(state):
                    pinned.check_terms(terms)
                state.set(terms=to_store(terms))

    def run(
        self,
        locate: _Locate,
        stop: threading.Event | None = None,
        *,
        on_result: Callable[[Result], object] | None = None,
    ) -> None:
        """Reports `locate()` at every tick until `stop` is set. None skips the tick.

        `locate` returns (lat, lon) or (lat, lon, accuracy). Each report leaves after a fixed
        delay, usually 2 s, so that the time its arithmetic took does not show.
        Raises TokenRefused; any other DeviceError costs one tick and is logged.
        """
        stop, due = stop or threading.Event(), time.monotonic()
        while not stop.wait(max(0, due - time.monotonic())):
            turn = Turn(self._store)
            if left := turn.take():
                due = time.monotonic() + left
                continue
            result = self._tick(Moment.now(), turn, locate, stop)
            (on_result or _log)(result)
            # Ticks that were missed are skipped, never sent in a burst.
            interval = self.report_interval
            due += interval * max(1, math.ceil((time.monotonic() - due) / interval))

    def close(self) -> None:
        self._last_good.forget()
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _tick(self, now: Moment, turn: Turn, locate: _Locate, stop: threading.Event) -> Result:
        try:
            position = locate()
            if position is None:
                return self.flush()
            relay_wait = min(self.report_interval / 2, _RELAY_WAIT)
            cover = self._delay.hiding(delay_for(self.report_interval), stop)
            try:
                turn.note_reading()
                fixes = [checked_position(position, now)]
                return self._report(fixes, 0, relay_wait, cover, waited=turn.interval)
            except Barred as error:
                return joined(Result(problems=(str(error),)), self.flush())
        except TokenRefused:
            raise
        except DeviceError as error:
            return Result(queued=self._store.queued(), problems=(str(error),))

    def _report(
        self,
        fixes: list[Fix],
        filter_wait: float,
        relay_wait: float,
        cover: AbstractContextManager[None],
        more: bool = False,
        waited: float = math.inf,
    ) -> Result:
        dated = None if more else dated_now(fixes)
        with self._store.kept_open():
            failure = self._follow(filter_wait)
            self._heed_witness(failure, waited)
            usable, sifted = self._last_good.sift(fixes, self._cache.max_accuracy())
            with cover:
                self._queue([fix._replace(dated=fix.dated or dated) for fix in usable])
            is_relayed = self._relayed.url is not None
            if is_relayed and isinstance(failure, TokenRefused):
                raise failure
            wait = relay_wait if is_relayed and self._relayed.is_news() else 0
            result = self._flush(wait, more)
            problems = (str(failure),) if failure else self._unused_relay()
        return joined(joined(Result(problems=problems), sifted), result)

    def _heed_witness(self, failure: DeviceError | None, waited: float) -> None:
        """Raises if no report may be made. `failure` is why no newer filter was taken.

        `waited` is the signed interval that this tick has kept to.
        """
        if (pinned := Pinned.of(self._store)) is None:
            return
        if pinned.signed != self._answered:  # one fix must not answer two lists
            self._last_good.forget()
            self._answered = pinned.signed
        if (least := pinned.statement.least_interval) > waited:
            raise Barred(f"No report was made, as the witness now allows one every {least} s.")
        try:
            pinned.check_current()
        except Barred as error:
            if isinstance(failure, TokenRefused):
                raise failure from None
            raise Barred(f"{error} {failure or ''}".strip()) from None

    def _flush(self, wait: float, more: bool) -> Result:
        with self._store.kept_open():
            relayed = self._relayed.flush(wait, more)
            if relayed.sent and not relayed.queued:  # nothing is left in either queue
                return relayed
            direct = Sending(self._store, Reports(self._store, self._server), more=more)
            return joined(relayed, direct.run())

    def _queue(self, fixes: list[Fix]) -> None:
        if behind := self._cache.behind_relay():
            relay, header, salt, bond = behind
            with self._store.transaction() as state:
                for fix in fixes:
                    question = question_for(header, salt, fix.lat, fix.lon)
                    query = Query(new_report_id(), header.version, fix.observed_at, question, bond)
                    state.push_query(relay.url, query, fix.dated)
            return
        with self._cache.open() as (cached, salt, pinned):
            if pinned and pinned.signed != self._answered:
                raise Barred("No report was made, as another process has just changed the filter.")
            for fix in fixes:
                if pinned:  # a long track can outlast the statement
                    pinned.check_current()
                report = cached.report(salt, fix.lat, fix.lon, fix.observed_at)
                with self._store.transaction() as state:
                    state.push(report, fix.dated)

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


def _log(result: Result) -> None:
    for problem in result.problems:
        log.warning("%s", problem)
