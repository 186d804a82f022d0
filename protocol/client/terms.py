"""What the server asks for, and what the device's owner allows."""

import math
import sys
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Self

from protocol.client.addresses import is_exposed, is_usable
from protocol.client.errors import DeviceError, as_device_error, printable
from protocol.core.grid import Grid
from protocol.core.suites import MOST_FILTER_BYTES
from protocol.core.wire import Header

DEFAULT_MAX_ACCURACY = 100.0
_NEEDS_NO_CONSENT = "sealed-curve"
_LONGEST_INTERVAL = 366 * 86_400


@dataclass(frozen=True)
class Relay:
    """Identified by its address alone, so a new name needs no consent."""

    name: str = field(compare=False)
    url: str

    def __str__(self) -> str:
        # The address comes first, so that a name cannot pose as one.
        return f"the relay at {self.url} ({self.name})"


@dataclass(frozen=True)
class Witness:
    """A pinned witness, and what it signed. The interval is in seconds."""

    name: str
    url: str
    area_set: str
    audience: str
    least_interval: int
    expires_at: datetime

    def __str__(self) -> str:
        return f"the witness at {self.url} ({self.name})"


@dataclass(frozen=True)
class Terms:
    """What decides who learns how much. The cell size is in degrees."""

    suite: str
    cell_size: float
    relay: Relay | None = None
    witness: Witness | None = None
    """Only ever the one that the device checks, never one that the provider merely names."""

    def __str__(self) -> str:
        route = f", through {self.relay}" if self.relay else ""
        return f"{self.suite} with cells of {self.cell_size:g} degrees{route}"


@dataclass(frozen=True)
class Limits:
    """The owner's limits, in bytes and seconds."""

    max_filter_bytes: int = MOST_FILTER_BYTES
    min_filter_interval: float = 0
    min_report_interval: float = 1

    def __post_init__(self) -> None:
        if not 1 <= self.max_filter_bytes <= MOST_FILTER_BYTES:
            raise DeviceError(f"The largest filter must be 1 to {MOST_FILTER_BYTES:,} bytes.")
        if not 0 <= self.min_filter_interval < math.inf:
            raise DeviceError("The least time between filters must be 0 seconds or more.")
        if not 0 < self.min_report_interval <= _LONGEST_INTERVAL:
            raise DeviceError("The least time between reports must be above 0, and within a year.")


@dataclass(frozen=True)
class Offer:
    """The terms and the settings, as both enrolment and a filter's description give them."""

    terms: Terms
    report_interval: float
    max_accuracy: float

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        suite, size, interval = map(fields.get, ("suite", "cell_size", "report_interval"))
        if not (isinstance(suite, str) and isinstance(size, int | float)):
            raise DeviceError("The server's answer names no suite or no cell size.")
        if not isinstance(interval, int | float) or not 0 <= interval <= _LONGEST_INTERVAL:
            raise DeviceError("The server's answer holds no usable reporting interval.")
        if (accuracy := fields.get("max_accuracy")) is None:
            accuracy = DEFAULT_MAX_ACCURACY
        if type(accuracy) not in (int, float) or not 0 <= accuracy <= sys.float_info.max:
            raise DeviceError("The server's answer holds no usable limit on a fix's accuracy.")
        with as_device_error("The server's terms are refused. "):
            grid = Grid.from_degrees(min(max(size, -1), 360))
        return cls(Terms(printable(suite), grid.degrees, relay_in(fields)), interval, accuracy)


def relay_in(fields: dict[str, Any] | None) -> Relay | None:
    relay = (fields or {}).get("relay")
    if relay is None:
        return None
    url = relay.get("url") if isinstance(relay, dict) else None
    if not isinstance(url, str) or not is_usable(url):
        raise DeviceError("The server names a relay without a usable http or https address.")
    return Relay(printable(relay.get("name", "")), url)


def to_store(terms: Terms) -> dict[str, Any]:
    """Without the witness, which only an enrolment can set."""
    return {name: value for name, value in asdict(terms).items() if name != "witness"}


def stored_terms(fields: dict[str, Any]) -> Terms:
    return Terms(fields["suite"], fields["cell_size"], relay_in(fields))


def check_relay(terms: Terms) -> None:
    if terms.relay is not None and is_exposed(terms.relay.url):
        raise DeviceError(
            f"The relay {terms.relay.url} uses plain http, so anyone on the way who has the salt "
            "could read this device's cell; ask the provider for an https relay."
        )


def terms_of(header: Header) -> Terms:
    return Terms(header.suite.name, header.grid.degrees)


def covers(agreed: Terms, offered: Terms) -> bool:
    same_cells = offered.cell_size == agreed.cell_size
    known_route = offered.relay in (None, agreed.relay)
    return same_cells and known_route and offered.suite in (agreed.suite, _NEEDS_NO_CONSENT)
