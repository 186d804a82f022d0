"""The relay's data folder: what the provider last said, its filters, and the finished reports.

Nothing stored here holds a query, a pass or a salt. Every process and thread shares it.
"""

import json
import math
import time
from pathlib import Path
from typing import NamedTuple

from protocol.client.clock import Moment, stated
from protocol.core.wire import Report
from sbfweb.partner.folder import Folder

BURST = 300
REPORTS_A_SECOND = 5

_SCHEMA = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS devices (id INTEGER, area_set INTEGER, pass_sha256 TEXT PRIMARY KEY);
CREATE TABLE IF NOT EXISTS filters (area_set INTEGER, version INTEGER, is_current INTEGER,
    length INTEGER, sha256 TEXT, PRIMARY KEY (area_set, version));
CREATE TABLE IF NOT EXISTS wanted (sha256 TEXT PRIMARY KEY);
CREATE TABLE IF NOT EXISTS allowances (device INTEGER PRIMARY KEY, reports REAL, at REAL);
CREATE TABLE IF NOT EXISTS queue (number INTEGER PRIMARY KEY AUTOINCREMENT, device INTEGER,
    report_id TEXT, body BLOB, UNIQUE (device, report_id));
"""
_UPGRADES = (
    "ALTER TABLE queue ADD COLUMN clock TEXT",
    "ALTER TABLE queue ADD COLUMN more INTEGER NOT NULL DEFAULT 0",
)


class Device(NamedTuple):
    id: int
    area_set: int
    pass_sha256: str


class Filter(NamedTuple):
    area_set: int
    version: int
    is_current: bool
    length: int
    sha256: str


class DeviceClock(NamedTuple):
    """What a device's clock said as its request came. Nothing at the relay goes by it."""

    sent_at: float
    received: Moment

    def at(self, now: Moment) -> str | None:
        """What it says by now. The relay's own wall clock may be wrong, or be set meanwhile."""
        return stated(self.sent_at + now.seconds_since(self.received))


class Queued(NamedTuple):
    number: int
    device: int
    body: bytes
    clock: DeviceClock | None
    more: bool
    """Whether the device said that further reports wait behind this one's batch."""


def _clock_in(text: str | None) -> DeviceClock | None:
    if text is None:
        return None
    sent_at, received = json.loads(text)
    return DeviceClock(sent_at, Moment(*received))


class Store(Folder):
    role, schema, upgrades = "relay", _SCHEMA, _UPGRADES

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.filter_folder = self.folder / "filters"

    def create(self) -> None:
        super().create()
        self.filter_folder.mkdir(mode=0o700, exist_ok=True)

    def start_afresh(self, **values: object) -> None:
        with self.transaction():
            for table in ("state", "devices", "filters", "wanted", "allowances", "queue"):
                self.sql(f"DELETE FROM {table}")
            self.set(format=1, **values)

    def follow(self, devices: list[Device], filters: list[Filter], **values: object) -> None:
        """Replaces all that the provider said before."""
        with self.transaction() as connection:
            self.sql("DELETE FROM devices")
            self.sql("DELETE FROM filters")
            connection.executemany("REPLACE INTO devices VALUES (?, ?, ?)", devices)
            connection.executemany("REPLACE INTO filters VALUES (?, ?, ?, ?, ?)", filters)
            self.sql("DELETE FROM wanted WHERE sha256 NOT IN (SELECT sha256 FROM filters)")
            self.sql("DELETE FROM allowances WHERE device NOT IN (SELECT id FROM devices)")
            self.set(**values)

    def ask_for_sync(self) -> int:
        """Returns a number, which `answered` or `failed` reaches after a sync begun from now on."""
        with self.transaction(durable=False):
            number: int = (self.get("asked") or 0) + 1
            self.set(asked=number)
        return number

    def device(self, pass_sha256: str) -> Device | None:
        row = self.sql("SELECT * FROM devices WHERE pass_sha256 = ?", pass_sha256).fetchone()
        return Device(*row) if row else None

    def filters_of(self, area_set: int) -> dict[int, Filter]:
        rows = self.sql("SELECT * FROM filters WHERE area_set = ?", area_set)
        return {row[1]: Filter(*row) for row in rows}

    def wanted_filters(self) -> list[Filter]:
        return self._filters("WHERE is_current OR sha256 IN wanted ORDER BY length")

    def live_filters(self) -> list[Filter]:
        return self._filters("")

    def want(self, live: Filter) -> None:
        self.sql("INSERT OR IGNORE INTO wanted VALUES (?)", live.sha256)

    def path_of(self, live: Filter) -> Path:
        return self.filter_folder / f"{live.area_set}-{live.version}-{live.sha256}"

    def spend(self, device: Device, count: int) -> int:
        """Takes reports from the device's allowance. Returns 0, or else the seconds to wait."""
        with self.transaction(durable=False):
            now = time.time()
            row = self.sql("SELECT reports, at FROM allowances WHERE device = ?", device.id)
            left, then = row.fetchone() or (BURST, now)
            # abs: a clock that was set back must not stall the device until it catches up.
            left = min(BURST, left + abs(now - then) * REPORTS_A_SECOND) - count
            if left < 0:
                return math.ceil((1 - left) / REPORTS_A_SECOND)
            self.sql("REPLACE INTO allowances VALUES (?, ?, ?)", device.id, left, now)
        return 0

    def is_queued(self, device: Device, report_id: str) -> bool:
        query = "SELECT 1 FROM queue WHERE device = ? AND report_id = ?"
        return self.sql(query, device.id, report_id).fetchone() is not None

    def push(
        self, device: Device, reports: list[Report], clock: DeviceClock | None, more: bool
    ) -> None:
        insert = (
            "INSERT OR IGNORE INTO queue (device, report_id, body, clock, more)"
            " VALUES (?, ?, ?, ?, ?)"
        )
        with self.transaction():
            for report in reports:
                body = json.dumps(report.to_json() | {"device": device.id}, separators=(",", ":"))
                self.sql(
                    insert, device.id, report.id, body.encode(), clock and json.dumps(clock), more
                )

    def oldest(self, count: int) -> list[Queued]:
        query = "SELECT number, device, body, clock, more FROM queue ORDER BY number LIMIT ?"
        return [
            Queued(number, device, body, _clock_in(clock), bool(more))
            for number, device, body, clock, more in self.sql(query, count)
        ]

    def remove(self, reports: list[Queued]) -> None:
        with self.transaction(durable=False):  # the provider counts a resent report once
            for report in reports:
                self.sql("DELETE FROM queue WHERE number = ?", report.number)

    def queued(self) -> int:
        return int(self.sql("SELECT count(*) FROM queue").fetchone()[0])

    def _filters(self, condition: str) -> list[Filter]:
        return [Filter(*row) for row in self.sql(f"SELECT * FROM filters {condition}")]
