"""A footfall sensor. Identifiers go in; only noisy sketches are stored or sent."""

import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import httpx

from protocol.client.enrolment import parse_link, preview, spend
from protocol.client.errors import DeviceError, as_device_error
from protocol.client.http import new_client
from protocol.client.sensor import watching
from protocol.client.sensor.ledger import Ledger
from protocol.client.sensor.sending import Sent, send_all
from protocol.client.sensor.terms import Terms, iso
from protocol.formats.sightings import canonical
from protocol.sketches import blip

MOST_PERIODS = 10_000
MOST_REPLAY_BITS = 8 * 10**9


@dataclass(frozen=True)
class Status:
    terms: Terms
    released: int
    queued: int
    has_checkpoint: bool


@dataclass(frozen=True)
class Replayed:
    """Numbers of periods."""

    released: int
    already_released: int
    not_ended: int


class Sensor:
    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        transport: httpx.BaseTransport | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._ledger, self._clock = Ledger(folder), clock
        if not self._ledger.is_enrolled():
            raise DeviceError(
                f"No sensor is enrolled in {self._ledger.folder}; run 'sbf-sensor enrol LINK'."
            )
        self._client = _new_client(transport)

    @classmethod
    def enrol(
        cls,
        link: str,
        folder: str | os.PathLike[str],
        *,
        max_epsilon: float | None = None,
        force: bool = False,
        transport: httpx.BaseTransport | None = None,
    ) -> Self:
        if max_epsilon is not None and not max_epsilon > 0:
            raise DeviceError("The limit on ε must be a number above 0.")
        (server, code), ledger = parse_link(link, "sensor"), Ledger(folder)
        ledger.create()
        with ledger.sole_use(), _new_client(transport) as client:
            if ledger.is_enrolled() and not force:
                raise DeviceError(
                    f"A sensor is already enrolled in {ledger.folder}; choose another folder, "
                    "or use --force to replace it."
                )
            terms = Terms.parse(server, preview(client, server, code, "sensor/enrol"))
            if max_epsilon is not None and terms.epsilon > max_epsilon:
                raise DeviceError(
                    f"Not enrolled: the provider asks for ε = {terms.epsilon:g}, over your limit "
                    f"of {max_epsilon:g}. The link is still good."
                )
            ledger.enrol(terms, spend(client, server, code, "sensor/enrol")["token"])
        return cls(folder, transport=transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._client.close()

    def status(self) -> Status:
        released, queued, checkpoints = self._ledger.totals()
        return Status(self._ledger.terms(), released, queued, bool(checkpoints))

    def run(
        self,
        identifiers: Iterable[str],
        stop: threading.Event | None = None,
        on_sent: Callable[[Sent], None] = lambda sent: None,
    ) -> None:
        """Counts and sends until `identifiers` ends or `stop` is set, then writes a checkpoint.

        `identifiers` may block; it is read, and `on_sent` is called, on other threads.
        """

        def send() -> Sent:
            on_sent(result := self.flush())
            return result

        with self._ledger.sole_use(), as_device_error():
            watch = watching.Watch(self._ledger, self._clock)
            watching.run(watch, identifiers, stop or threading.Event(), send)

    def replay(self, sightings: Iterable[tuple[datetime, str]]) -> Replayed:
        """Queues each ended period from the first sighting to the last; `flush` sends them."""
        with self._ledger.sole_use(), as_device_error():
            terms, now = self._ledger.terms(), self._clock()
            crowds = _crowds(terms, sightings)
            starts = _starts(terms, crowds)
            ended = [start for start in starts if start + terms.period <= now]
            released = sum(self._release(terms, start, crowds.get(start, ())) for start in ended)
        return Replayed(released, len(ended) - released, len(starts) - len(ended))

    def flush(self, wait: float = 0) -> Sent:
        """Sits out pauses that the server asks for, if each is at most `wait` seconds."""
        with as_device_error():
            self._ledger.release_checkpoints(self._clock())
        total = last = send_all(self._ledger, self._client)
        while 0 < last.retry_after <= wait:
            time.sleep(last.retry_after)
            last = send_all(self._ledger, self._client)
            total = replace(last, sent=total.sent + last.sent, refused=total.refused + last.refused)
            if not last.sent:
                break
        return total

    def _release(self, terms: Terms, start: int, crowd: Iterable[bytes]) -> bool:
        stop = start + terms.period
        if self._ledger.is_taken(start, stop):
            return False
        return self._ledger.add(start, stop, sketch=blip(terms.design, crowd).to_bytes())


def _new_client(transport: httpx.BaseTransport | None) -> httpx.Client:
    client = new_client(transport)
    client.headers["User-Agent"] = "sbf-sensor"
    return client


def _crowds(terms: Terms, sightings: Iterable[tuple[datetime, str]]) -> dict[int, set[bytes]]:
    crowds = defaultdict(set)
    for moment, identifier in sightings:
        if moment.utcoffset() is None:
            raise DeviceError("The time of a sighting needs a time zone.")
        if spelled := canonical(identifier):
            crowds[terms.start_of(moment.timestamp())].add(spelled)
    return crowds


def _starts(terms: Terms, crowds: dict[int, set[bytes]]) -> range:
    starts = range(min(crowds, default=1), max(crowds, default=0) + 1, terms.period)
    most = min(MOST_PERIODS, MOST_REPLAY_BITS // terms.bit_count)
    if len(starts) > most:
        raise DeviceError(
            f"The sightings span {len(starts):,} periods, from {iso(starts[0])[:10]} to "
            f"{iso(starts[-1])[:10]}, and {most:,} can be replayed at once; "
            "look for a wrong date, or split the file."
        )
    return starts
