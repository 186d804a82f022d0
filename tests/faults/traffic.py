"""Devices, a downloader and a webhook receiver, which keep their own account of what happened."""

import hashlib
import json
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx

from protocol.client import Device
from tests.e2e.service import PATIENCE, wait_for
from tests.webhooks.conftest import Receiver
from tests.world import CURRENT, OUTSIDE, REPORTS, ZOO

VISIT = 5 * [ZOO] + 5 * [OUTSIDE]


class Witness(httpx.HTTPTransport):
    """One device's connection."""

    def __init__(self):
        super().__init__()
        self.accepted, self.statuses = set(), Counter()
        self.broken, self.waiting_since, self.authorization = 0, None, None

    def handle_request(self, request):
        self.authorization = request.headers.get("Authorization")
        self.waiting_since = time.monotonic()
        try:
            response = super().handle_request(request)
        except httpx.TransportError:
            self.broken += 1
            raise
        finally:
            self.waiting_since = None
        self.statuses[response.status_code] += 1
        if request.url.path == REPORTS and response.status_code == 202:
            body = json.loads(request.content)
            self.accepted |= {report["id"] for report in body.get("reports", [body])}
        return response


class Traffic:
    def __init__(self, service, devices):
        self._service, self._stop = service, threading.Event()
        self._pool, self._tasks = ThreadPoolExecutor(devices + 2), []
        self.witnesses = [Witness() for _ in range(devices)]
        self.receiver, self.downloads = Receiver(), []

    def __enter__(self):
        self._pool.submit(self.receiver.serve_forever)
        return self

    def __exit__(self, *_):
        self._stop.set()
        self.receiver.shutdown()
        self.receiver.server_close()
        self._pool.shutdown(wait=False)

    def start(self, links):
        for number, (link, witness) in enumerate(zip(links, self.witnesses, strict=True)):
            folder = self._service.folder / f"van{number}"
            self._tasks.append(self._pool.submit(self._drive, link, folder, witness))
        wait_for(lambda: all(witness.accepted for witness in self.witnesses), "the first reports")
        self._downloader = self._pool.submit(self._download, self.witnesses[0].authorization)

    def finish(self):
        """Lets the devices empty their queues, and returns how many visits they made."""
        self._stop.set()
        self._downloader.result(PATIENCE)
        return sum(task.result(2 * PATIENCE) for task in self._tasks)

    def accepted(self):
        return set().union(*(witness.accepted for witness in self.witnesses))

    def broken(self):
        return sum(witness.broken for witness in self.witnesses)

    def answered(self, status):
        return sum(witness.statuses[status] for witness in self.witnesses)

    def refused(self):
        return self.answered(503) + self.answered(500)

    def is_held_up(self):
        starts = [witness.waiting_since for witness in self.witnesses]
        return all(start and start < time.monotonic() - 1 for start in starts)

    def delivered(self):
        messages = [json.loads(request.body) for request in list(self.receiver.requests)]
        return {(message["data"]["id"], message["type"]) for message in messages}

    def _drive(self, link, folder, witness):
        visits, clock = 0, datetime.now(UTC) - timedelta(hours=6)
        with Device.enrol(link, folder, transport=witness) as device:
            while not self._stop.wait(0.5):
                fixes = [(*position, clock := clock + timedelta(seconds=1)) for position in VISIT]
                device.report_many(fixes, wait=PATIENCE)
                visits += 1
            wait_for(lambda: not device.flush().queued, "a device's queue to empty")
        return visits

    def _download(self, authorization):
        """Notes the version of every download that ended well, and whether it was whole."""
        options = {"headers": {"Authorization": authorization}, "trust_env": False}
        with httpx.Client(base_url=self._service.url, **options) as client:
            while not self._stop.wait(0.2):
                with suppress(httpx.HTTPError):
                    told = client.get(CURRENT).raise_for_status().json()
                    got = client.get(f"{CURRENT}s/{told['version']}").raise_for_status().content
                    whole = hashlib.sha256(got).hexdigest() == told["sha256"]
                    self.downloads.append((told["version"], whole and len(got) == told["bytes"]))
