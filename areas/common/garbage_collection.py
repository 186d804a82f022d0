"""Python's collector of cycles, which keeps looking through everything that a large file makes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused() -> Iterator[None]:
    """Halves the time to read a large table. What is in no cycle is still freed at once."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            # Counts all that was made as old, or the collector would go through it right now.
            gc.freeze()
            gc.unfreeze()
            gc.enable()
