"""File storage for filters and uploads."""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core.files.storage import FileSystemStorage, default_storage

from areas.common.clock import trusted_now
from areas.common.sweeps import Sweep

_ORPHAN_AGE = timedelta(minutes=30)


class StorageAway(OSError):
    """A storage on the network is down, hangs, or refuses this server."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"The file storage cannot be used ({cause})")


class DurableStorage(FileSystemStorage):
    """A saved file is on the disk before any row can name it, and a failed save leaves none."""

    def _save(self, name: str, content: Any) -> str:
        try:
            name = super()._save(name, content)  # type: ignore[misc]
            for path in (self.path(name), os.path.dirname(self.path(name))):
                descriptor = os.open(path, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        except OSError:
            with suppress(OSError):
                self.delete(name)
            raise
        return str(name)


def listing(folder: str) -> tuple[list[str], list[str]]:
    try:
        return default_storage.listdir(folder)
    except FileNotFoundError:
        return [], []


def remove_unnamed(folder: str, named: Iterable[str]) -> None:
    """Removes the folder's other files, but not young ones: a row may be about to name those."""
    unnamed = {f"{folder}/{name}" for name in listing(folder)[1]} - set(named)
    Sweep("Removing an unused file", fatal=StorageAway).each(unnamed, _remove_if_old)


def _remove_if_old(name: str) -> None:
    with suppress(FileNotFoundError):
        if default_storage.get_modified_time(name) < trusted_now() - _ORPHAN_AGE:
            default_storage.delete(name)
