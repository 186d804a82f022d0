"""File storage on a local or shared disk."""

import os
from contextlib import suppress
from typing import Any

from django.core.files.storage import FileSystemStorage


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
