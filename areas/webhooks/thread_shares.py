"""Sharing a worker's threads among receivers, so that those that hang cannot take them all.

The threads belong to one process, so the shares are counted in its memory. A receiver that is
turned away loses nothing: its messages stay due, and it is woken when a thread is free.
"""

import threading
import time
from collections.abc import Callable

MOST_OF_A_SET = 5
MOST_HANGING = 4
"""Of all sets together. It is less than a set's share, so the set's other receivers go on too."""
_HANG_SECONDS = 10


class Shares:
    def __init__(self, wake: Callable[[int], None]) -> None:
        self._wake, self._lock = wake, threading.Lock()
        # Each gives a receiver's set. The line is in order of arrival.
        self._busy: dict[int, int] = {}
        self._line: dict[int, int] = {}
        self._hanging: set[int] = set()

    def run(self, receiver: int, area_set: int, turn: Callable[[], bool]) -> None:
        """Takes the turn if there is room. `turn` says whether the receiver needs another."""
        with self._lock:
            if receiver in self._busy:
                return
            if not self._has_room(receiver, area_set):
                self._line[receiver] = area_set
                return
            self._line.pop(receiver, None)
            self._busy[receiver] = area_set
        started, needs_another = time.monotonic(), False
        try:
            needs_another = turn()
        finally:
            self._end(receiver, needs_another, time.monotonic() - started >= _HANG_SECONDS)

    def _end(self, receiver: int, needs_another: bool, hung: bool) -> None:
        with self._lock:
            area_set = self._busy.pop(receiver)
            (self._hanging.add if hung else self._hanging.discard)(receiver)
            if needs_another:
                self._line[receiver] = area_set
            following = next((each for each in self._line.items() if self._has_room(*each)), None)
            if following:
                del self._line[following[0]]
        if following:
            self._wake(following[0])

    def _has_room(self, receiver: int, area_set: int) -> bool:
        hanging = len(self._hanging.intersection(self._busy)) if receiver in self._hanging else 0
        return list(self._busy.values()).count(area_set) < MOST_OF_A_SET and hanging < MOST_HANGING
