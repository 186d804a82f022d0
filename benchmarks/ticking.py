"""Devices on their clocks: `python -m benchmarks.ticking URL SET DEVICES SECONDS`.

Run it in the settings of a service on SQLite. Once a minute each device connects to that loopback
address, checks its filter and reports; every tenth time it is in another area. No device waits for
another, and a delay counts from when its tick was due until its hit is seen in the database.
It prints what it measured as JSON, and stops.
"""

import asyncio
import json
import re
import sqlite3
import statistics
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import uvloop

from benchmarks.fleet import Fleet
from benchmarks.traffic import Connection

_INTERVAL = 60
_LOOK_EVERY = 0.02
_PATIENCE = 600
_RETENTION_AFTER = 0.3
"""The share of the run after which retention is woken."""


class Run:
    def __init__(self, fleet: Fleet, database: sqlite3.Connection) -> None:
        self._fleet, self._database = fleet, database
        self._due: dict[str, float] = {}
        self._seen: dict[str, float] = {}
        self._answers: list[float] = []
        self._messages: set[bytes] = set()
        self._kept_from = datetime.now(UTC) - timedelta(days=fleet.area_set.retention_days)

    async def measure(self, seconds: int) -> dict[str, float]:
        from areas.webhooks.actions import add_webhook

        async with await asyncio.start_server(self._receive, "127.0.0.1", 0) as receiver:
            url = f"http://127.0.0.1:{receiver.sockets[0].getsockname()[1]}/"
            await asyncio.to_thread(add_webhook, self._fleet.area_set, url=url)
            size, expired = self._size(), self._expired("count(*)")
            async with asyncio.timeout(seconds + _PATIENCE), asyncio.TaskGroup() as group:
                watching = group.create_task(self._watch())
                retention = group.create_task(self._retention(seconds * _RETENTION_AFTER))
                await self._send(seconds)
                while len(self._seen) < len(self._due):
                    await asyncio.sleep(_LOOK_EVERY)
                watching.cancel()
                events = self._one("SELECT count(*) FROM webhooks_delivery")
                while len(self._messages) < events:
                    await asyncio.sleep(_LOOK_EVERY)
                webhook_backlog = time.monotonic() - max(self._seen.values())
        return self._delays(*retention.result()) | {
            "messages": events,
            "webhook_backlog": webhook_backlog,
            "expired": expired,
            "bytes_before": size,
            "bytes_each": (self._size() - size) / len(self._due),
        }

    def _delays(self, began: float, ended: float) -> dict[str, float]:
        delays = {due: self._seen[report_id] - due for report_id, due in self._due.items()}
        deleting = [delay for due, delay in delays.items() if began <= due <= ended]
        return {
            "reports": len(delays),
            "median": statistics.median(delays.values()),
            "p99": _p99(list(delays.values())),
            "p99_answer": _p99(self._answers),
            "p99_deleting": _p99(deleting),
            "deleting_seconds": ended - began,
            "backlog": max(self._seen.values()) - max(delays),
        }

    async def _send(self, seconds: int) -> None:
        tokens, first = self._fleet.tokens, await Connection.open(self._fleet.port)
        etag = (await first.check(tokens[0])).etag
        first.close()
        start = time.monotonic()
        async with asyncio.TaskGroup() as ticks:
            for number in range(len(tokens) * seconds // _INTERVAL):
                due = start + number * _INTERVAL / len(tokens)
                await asyncio.sleep(due - time.monotonic())
                minute, device = divmod(number, len(tokens))
                ticks.create_task(self._tick(tokens[device], etag, (device + minute) // 10, due))

    async def _tick(self, token: str, etag: str, area: int, due: float) -> None:
        with closing(await Connection.open(self._fleet.port)) as connection:
            await connection.check(token, etag)
            report = self._fleet.report(area)
            self._due[report["id"]] = due
            await connection.upload(token, self._fleet.body([report]))
        self._answers.append(time.monotonic() - due)

    async def _watch(self) -> None:
        last = self._one("SELECT coalesce(max(id), 0) FROM presence_answer")
        new = "SELECT id, report_id, area_id FROM presence_answer WHERE id > ? ORDER BY id"
        while True:
            for pk, report_id, area_id in self._database.execute(new, [last]).fetchall():
                if area_id is None:
                    raise RuntimeError("A report from an area was read as outside.")
                last, self._seen[report_id] = pk, time.monotonic()
            await asyncio.sleep(_LOOK_EVERY)

    async def _retention(self, after: float) -> tuple[float, float]:
        """When it began and ended."""
        from areas.common.wakeups import wake

        await asyncio.sleep(after)
        began = time.monotonic()
        await asyncio.to_thread(wake, "areas.presence.tasks.tidy")
        while True:
            await asyncio.sleep(0.5)
            if not self._expired("1"):
                return began, time.monotonic()

    async def _receive(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer):
            fields = dict(
                re.findall(rb"\n([\w-]+): *([^\r]*)", (await reader.readuntil(b"\r\n\r\n")).lower())
            )
            await reader.readexactly(int(fields[b"content-length"]))
            self._messages.add(fields[b"webhook-id"])
            writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    def _expired(self, what: str) -> int:
        old = f"area_set_id = {self._fleet.area_set.pk} AND received_at < '{self._kept_from:%F %T}'"
        return self._one(f"SELECT (SELECT {what} FROM presence_answer WHERE {old})")

    def _size(self) -> int:
        pages = self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count")
        return pages * self._one("PRAGMA page_size")

    def _one(self, statement: str) -> int:
        return int(self._database.execute(statement).fetchall()[0][0] or 0)


def _p99(values: list[float]) -> float:
    return sorted(values)[len(values) * 99 // 100]


def main(url: str, name: str, devices: str, seconds: str) -> None:
    import django
    from django.conf import settings

    django.setup()
    fleet = Fleet(url, name, int(devices))
    with closing(sqlite3.connect(settings.DATA_DIR / "db.sqlite3", timeout=30)) as database:
        print(json.dumps(uvloop.run(Run(fleet, database).measure(int(seconds)))))


if __name__ == "__main__":
    main(*sys.argv[1:])
