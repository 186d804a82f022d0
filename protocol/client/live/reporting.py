"""Keeps devices reporting, each in its own thread, until a signal ends the command."""

import signal
import threading
import time
from collections.abc import Sequence

from protocol.client.clock import Moment
from protocol.client.device import Device
from protocol.client.errors import DeviceError, TokenRefused
from protocol.client.live.latest_fix import Latest
from protocol.client.sending import Result

_FIRST_TICK = 1.5
"""Seconds for a source to give its first fix. It is fixed, so it shows nothing of that fix."""
_PARTING = 3
"""Seconds for a report under way to leave. What is queued is safe on disk."""


class Reporter(threading.Thread):
    def __init__(self, device: Device, latest: Latest) -> None:
        super().__init__(daemon=True)
        self.latest = latest
        self.stop = threading.Event()
        self.source_ended = threading.Event()
        """Makes the next tick the last."""
        self.has_failed = False
        self._device = device
        self._has_fix = False
        latest.max_accuracy = device.status().max_accuracy

    def run(self) -> None:
        self.has_failed = True
        try:
            with self._device as device:
                self.stop.wait(_FIRST_TICK)
                device.run(self._locate, self.stop, on_result=self._show)
            self.has_failed = False
        except DeviceError as error:
            self.latest.notes.state(f"This device has stopped reporting. {error}")

    def _locate(self) -> tuple[float, float, float | None] | None:
        if self.source_ended.is_set():
            self.stop.set()
        position = self.latest.locate()
        self._has_fix = position is not None
        return position

    def _show(self, result: Result) -> None:
        notes, witness = self.latest.notes, self._device.status().terms.witness
        for problem in result.problems:
            notes.say(problem)
        if not self._has_fix:
            notes.state("There is no recent good fix, so no report is made.")
            self._follow()
        elif witness and witness.expires_at <= Moment.now().time:
            notes.state("Reporting has stopped until the witness signs a new filter.")
        elif result.queued:
            notes.state("Reports are being queued.")
        elif result.sent:
            notes.state(f"Reporting every {self._device.report_interval:g} s.")
        self.latest.max_accuracy = self._device.status().max_accuracy

    def _follow(self) -> None:
        """A report would do this. Without it, a wider limit on accuracy would never be heard of."""
        try:
            self._device.refresh()
        except TokenRefused:
            raise
        except DeviceError as error:
            self.latest.notes.say(str(error))


def keep_reporting(reporters: Sequence[Reporter]) -> bool:
    """Returns False if every device has failed. One that fails leaves the others running."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: signals.append(caught))
    for reporter in reporters:
        reporter.start()
    while not signals and any(reporter.is_alive() for reporter in reporters):
        time.sleep(0.2)
    has_failed = not signals and all(reporter.has_failed for reporter in reporters)
    for reporter in reporters:
        reporter.stop.set()
    deadline = time.monotonic() + _PARTING
    for reporter in reporters:
        reporter.join(max(0, deadline - time.monotonic()))
    return not has_failed
