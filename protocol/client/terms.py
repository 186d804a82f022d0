"""What the server asks for, and what the device's owner allows."""

import math
from dataclasses import dataclass
from typing import Any, Self

from protocol.client.errors import DeviceError, as_device_error, printable
from protocol.grid import Grid
from protocol.suites import MOST_FILTER_BYTES
from protocol.wire import Header

_NEEDS_NO_CONSENT = "sealed-curve"
_LONGEST_INTERVAL = 366 * 86_400


@dataclass(frozen=True)
class Terms:
    """What decides how much the provider learns. The cell size is in degrees."""

    suite: str
    cell_size: float

    def __str__(self) -> str:
        return f"{self.suite} with cells of {self.cell_size:g} degrees"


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
    """The terms and the interval, as both enrolment and a filter's description give them."""

    terms: Terms
    report_interval: float

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        suite, size, interval = map(fields.get, ("suite", "cell_size", "report_interval"))
        if not (isinstance(suite, str) and isinstance(size, int | float)):
            raise DeviceError("The server's answer names no suite or no cell size.")
        if not isinstance(interval, int | float) or not 0 <= interval <= _LONGEST_INTERVAL:
            raise DeviceError("The server's answer holds no usable reporting interval.")
        with as_device_error("The server's terms are refused. "):
            grid = Grid.from_degrees(min(max(size, -1), 360))
        return cls(Terms(printable(suite), grid.degrees), interval)


def terms_of(header: Header) -> Terms:
    return Terms(header.suite.name, header.grid.degrees)


def covers(agreed: Terms, offered: Terms) -> bool:
    same_cells = offered.cell_size == agreed.cell_size
    return same_cells and offered.suite in (agreed.suite, _NEEDS_NO_CONSENT)
