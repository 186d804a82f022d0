"""What backup, restore and the change of the key secret need of the disk."""

import fcntl
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from django.conf import settings

from areas.common.disk_sync import sync

_DRAFT = ".sbfweb-draft-"


@contextmanager
def holding_key_secret() -> Iterator[None]:
    """Backups and rotations take turns, so a backup's secret always opens its keys."""
    with open(settings.DATA_DIR / "key-secret.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        # One that was killed left keys there, which must not outlive their destruction.
        for draft in settings.DATA_DIR.glob(f"{_DRAFT}*"):
            shutil.rmtree(draft)
        yield


@contextmanager
def drafting(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=parent, prefix=_DRAFT) as folder:
        yield Path(folder)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file of mode 0600 that takes the path's place whole, or not at all."""
    with drafting(path.parent) as folder:
        draft = folder / path.name
        draft.touch(0o600)
        with draft.open("wb") as stream:
            yield stream
        sync(draft)
        draft.replace(path)
    sync(path.parent)
