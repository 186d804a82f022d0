"""What a device that has pinned a witness remembers, and what it refuses because of that.

The pin is read from the folder at every use, since another process may enrol the folder anew.
Every rule goes by the device's own clock, and none sees a position.
"""

import hashlib
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Self

from protocol.client import clock
from protocol.client.errors import Barred, DeviceError, as_device_error, printable
from protocol.client.store import State, Store
from protocol.client.terms import Terms, Witness
from protocol.core.statements import MOST_STATEMENT_BYTES, Pin, Statement
from protocol.core.suites import TILED_CURVE
from protocol.core.wire import parse_base64
from protocol.errors import ProtocolError

_LAST_DATE = datetime(9999, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class Pinned:
    url: str
    name: str
    pin: Pin
    signed: bytes
    """The statement of the filter in use. Before the first filter, it is the one in the terms."""

    @classmethod
    def of(cls, source: Store | State) -> Self | None:
        if (kept := source.get("pin")) is None:
            return None
        pin = Pin(bytes.fromhex(kept["key"]), kept["origin"], kept["set_id"], kept["audience"])
        return cls(kept["url"], kept["name"], pin, bytes.fromhex(kept["statement"]))

    @property
    def statement(self) -> Statement:
        with as_device_error():
            return _read(self.pin, self.signed)

    @property
    def witness(self) -> Witness:
        said = self.statement
        expiry = datetime.fromtimestamp(min(said.expires_at, _LAST_DATE), UTC)
        names = printable(said.name), printable(said.audience)
        return Witness(self.name, self.url, *names, said.least_interval, expiry)

    def save(self, state: State) -> None:
        """Also raises this pin's floor, which no later enrolment of the folder lowers."""
        pin = asdict(self.pin) | {"key": self.pin.key.hex()}
        state.set(pin=pin | {"url": self.url, "name": self.name, "statement": self.signed.hex()})
        floors = state.get("floors") or {}
        if self.statement.version > floors.get(self._label, [0])[0]:
            state.set(floors=floors | {self._label: _filter_in(self.statement)})

    def check_floor(self, source: Store | State) -> None:
        """Or the owner would be shown the terms of a filter that this device will never take."""
        floor, offered = (source.get("floors") or {}).get(self._label), _filter_in(self.statement)
        if floor and offered != floor and self.statement.version <= floor[0]:
            raise DeviceError(
                f"Not enrolled; the link is still good. The provider offers filter {offered[0]}, "
                f"which is not newer than filter {floor[0]}, which this device has had."
            )

    def admitting(
        self, source: Store | State, statement: object, version: int, sha256: str, salt: str
    ) -> Self:
        """The pin as it is once that filter is taken. Raises unless it may be."""
        floor = source.get("floors")[self._label]
        with as_device_error(f"Filter {version} is refused. "):
            signed = signed_in(statement, "It comes without a statement from the witness.")
            # The filter at the floor may be fetched again, as it asks nothing new.
            is_same = _filter_in(_read(self.pin, signed)) == floor
            named = version, bytes.fromhex(sha256), bytes.fromhex(salt)
            self.pin.admit(signed, *named, after=floor[0] - is_same, now=clock.wall())
        return replace(self, signed=signed)

    def check_current(self) -> None:
        try:
            self.statement.check_current(clock.wall())
        except ProtocolError as error:
            raise Barred(f"No report was made. {error}") from None

    def check_terms(self, terms: Terms) -> None:
        is_other = terms.witness is not None and terms.witness.url != self.url
        if is_other or terms.relay or terms.suite != TILED_CURVE.name:
            raise DeviceError(
                f"This device keeps to {self.witness}, so it takes no relay, no other suite and "
                "no other witness. Leaving a witness takes a new enrolment."
            )

    @property
    def _label(self) -> str:
        """Without the audience, since a set's versions go on rising when that changes."""
        return hashlib.sha256(
            self.pin.key + f"{self.pin.set_id} {self.pin.origin}".encode()
        ).hexdigest()


def signed_in(statement: object, if_missing: str) -> bytes:
    if statement is None:
        raise ProtocolError(if_missing)
    return parse_base64(statement, "The witness's statement", MOST_STATEMENT_BYTES)


def without_offers(description: dict[str, Any]) -> dict[str, Any]:
    """A filter's description as a pinned device reads it."""
    return description | {"relay": None, "suite": TILED_CURVE.name, "max_accuracy": None}


class Turn:
    """One tick's right to read the position, a signed interval after the last reading ended.

    That moment is on disk, so that neither a second process nor a restart shortens the interval.
    A provider can cause a restart, by refusing the token once.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._last_reading: object = None
        self.interval = 0
        """The signed interval that this turn has kept to."""

    def take(self) -> float:
        """Starts the tick and returns 0, or returns the seconds that the interval has left."""
        if (pinned := Pinned.of(self._store)) is None:
            return 0
        with self._store.transaction() as state:
            now, least = clock.Moment.now(), pinned.statement.least_interval
            self.interval, self._last_reading = least, state.get("last_reading")
            last = clock.Moment(*kept) if (kept := state.get("last_tick")) else None
            left = min(max(0, least - now.seconds_since(last)), least) if last else 0
            # After a restart with the clock set back, the interval counts from now.
            if left in (0, least):
                state.set(last_tick=now)
            return left

    def note_reading(self) -> None:
        """Call it once the position has come, since it may have been measured only just then."""
        if not self.interval:
            return
        with self._store.transaction() as state:
            if state.get("last_reading") != self._last_reading:
                raise Barred("No report was made, as another process has just read the position.")
            now = clock.Moment.now()
            state.set(last_tick=now, last_reading=now)


@lru_cache(maxsize=16)
def _read(pin: Pin, signed: bytes) -> Statement:
    return pin.read(signed)


def _filter_in(statement: Statement) -> list[object]:
    return [statement.version, statement.sha256.hex(), statement.salt_sha256.hex()]
