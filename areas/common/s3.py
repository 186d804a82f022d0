"""django-storages' S3 backend, made to read in pieces and to give up on a bucket that hangs.

The stock backend fetches a whole object to read one byte of it, and waits for minutes. This
module needs `django-storages[s3]`, and is imported only if the settings name that backend.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any

from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends import s3
from storages.utils import clean_name

from areas.common.circuit_breaker import Breaker
from areas.common.storage import StorageAway

_LIMITS = Config(
    connect_timeout=5,
    read_timeout=5,
    retries={"mode": "standard", "total_max_attempts": 2},
    max_pool_connections=1_000,  # each download holds one
)
_breaker = Breaker(rest=5)
"""One for the process: threads that start together may each get a storage of their own."""


class S3Storage(s3.S3Storage):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"gzip": False})  # a range must count the file's own bytes
        self.client_config: Config = self.client_config.merge(_LIMITS)

    def _open(self, name: str, mode: str = "rb") -> "File[bytes]":
        # Asking for the size finds a missing file or an outage before any response has begun.
        return File(io.BufferedReader(_Object(self, name, self.size(name))), name)

    def bytes_from(self, name: str, start: int) -> Any:
        """The rest of the file, as a stream."""
        with self._calling():
            stored = self.bucket.Object(self._normalize_name(clean_name(name)))
            return stored.get(Range=f"bytes={start}-", **self._reading_options(name))["Body"]

    def size(self, name: str) -> int:
        with self._calling():
            stored = self.bucket.Object(self._normalize_name(clean_name(name)))
            stored.load(**self._reading_options(name))
            return int(stored.content_length)

    def _reading_options(self, name: str) -> Any:
        """Such as the key of an encrypted object."""
        return s3._filter_download_params(self.get_object_parameters(name))

    def _save(self, name: str, content: Any) -> str:
        with self._calling():
            return str(super()._save(name, content))

    def delete(self, name: str) -> None:
        with self._calling():
            super().delete(name)

    def exists(self, name: str) -> bool:
        with self._calling():
            return bool(super().exists(name))

    def listdir(self, name: str) -> Any:
        with self._calling():
            return super().listdir(name)

    def get_modified_time(self, name: str) -> datetime:
        with self._calling():
            modified: datetime = super().get_modified_time(name)
            return modified

    @contextmanager
    def _calling(self) -> Iterator[None]:
        if not _breaker.admits():
            raise StorageAway("it has stopped answering")
        answered = True
        try:
            yield
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code")
            if code in ("404", "NoSuchKey"):
                raise FileNotFoundError("A stored file is missing") from None
            raise StorageAway(f"it answered {code}") from None
        except BotoCoreError as error:
            answered = False
            raise StorageAway(type(error).__name__) from None
        finally:
            _breaker.note(answered)


class _Object(io.RawIOBase):
    """Reads on from one request, and makes another after a seek."""

    def __init__(self, storage: S3Storage, name: str, size: int) -> None:
        self._storage, self._name, self._size = storage, name, size
        self._position = 0
        self._stream: Any = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, self._size)[whence]
        if target != self._position:
            self._hang_up()
        self._position = target
        return target

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        # S3 hangs up on a stream that a slow device has left idle, so one break is no outage.
        for _ in range(2):
            if self._stream is None:
                self._stream = self._storage.bytes_from(self._name, self._position)
            with suppress(BotoCoreError):
                if block := self._stream.read(len(buffer)):
                    buffer[: len(block)] = block
                    self._position += len(block)
                    return len(block)
            self._hang_up()
        raise StorageAway("a file stopped before its end")

    def close(self) -> None:
        self._hang_up()
        super().close()

    def _hang_up(self) -> None:
        if self._stream is not None:
            self._stream.close()
        self._stream = None
