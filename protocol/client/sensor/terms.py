"""What a sensor is told at enrolment. It never changes."""

import base64
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self

from protocol.client.errors import DeviceError, printable
from protocol.sketches import Design

_PERIODS = range(60, 366 * 86_400)  # each period costs a person ε again


@dataclass(frozen=True)
class Terms:
    server: str
    sensor: str
    area: str
    period: int
    offset: int
    bit_count: int
    hash_count: int
    epsilon: float
    key: str = field(repr=False)

    @classmethod
    def parse(cls, server: str, fields: dict[str, Any]) -> Self:
        try:
            names = (printable(fields["sensor"]), printable(fields["area"]))
            numbers = [fields[name] for name in ("period", "offset", "bit_count", "hash_count")]
            if any(type(number) is not int for number in numbers) or numbers[0] not in _PERIODS:
                raise ValueError
            period, offset, bits, hashes = numbers
            epsilon = float(fields["epsilon"])
            terms = cls(server, *names, period, offset, bits, hashes, epsilon, fields["key"])
            _ = terms.design  # which checks itself
        except (KeyError, TypeError, ValueError, OverflowError):
            raise DeviceError("The server's terms are incomplete or out of range.") from None
        return terms

    @property
    def design(self) -> Design:
        key = base64.b64decode(self.key, validate=True)
        return Design(self.bit_count, self.hash_count, self.epsilon, key)

    def start_of(self, moment: float) -> int:
        """Of the period that holds this Unix time."""
        return int((moment - self.offset) // self.period) * self.period + self.offset


def iso(moment: int) -> str:
    return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%SZ}"
