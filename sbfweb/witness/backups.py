"""Backing up the witness's folder, and restoring it.

A backup knows nothing of what happened after it: an approval may have been replaced or withdrawn,
and higher versions signed. So a restore keeps the key and the journal, drops every approval, and
skips every version that could have been signed by now.
"""

import hashlib
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from areas.common.disk_sync import sync
from areas.common.errors import Refusal
from protocol.core.statements import highest_version
from sbfweb.witness import journal, logins
from sbfweb.witness.store import Store

_LABEL = b"sbfweb/1/witness-backup\n"
"""Then come the database's SHA-256 and the database. So a backup cannot be run as it is."""


def back_up(store: Store, file: Path) -> None:
    """Safe while the witness runs. The file appears whole or not at all."""
    if file.exists():
        raise Refusal(f"{file} exists already; choose another name.")
    try:
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            copy, draft = Store(Path(folder)), Path(folder) / "backup"
            store.sql("VACUUM INTO ?", str(copy.path))
            with closing(copy.connection):
                copy.set(backed_up_at=int(time.time()))
            draft.touch(mode=0o600)
            with copy.path.open("rb") as source, draft.open("wb") as target:
                target.write(_LABEL + _digest(copy.path))
                shutil.copyfileobj(source, target)
            _publish(draft, file)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"The backup cannot be written to {file}: {cause}.") from None


def restore(store: Store, file: Path) -> int:
    """Returns the time that it went by."""
    if store.exists():
        raise Refusal(f"{store.folder} holds a witness already; choose another with --data-dir.")
    # SQLite would lay a leftover log over the restored database, and so undo the restore.
    if left := min(store.folder.glob(f"{store.path.name}*"), default=None):
        raise Refusal(f"{left} is left from another witness; choose a new folder with --data-dir.")
    now = int(time.time())
    store.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=store.folder) as folder:
        draft = Store(Path(folder))
        _unpack(file, draft.path)
        with closing(draft.connection):
            if now < (made := draft.get("backed_up_at")):
                raise Refusal("This machine's clock is behind the backup's; put it right first.")
            _forget_approvals(draft, made, now)
            draft.sql("PRAGMA journal_mode = WAL")
        _publish(draft.path, store.path)
    store.create()
    return now


def _unpack(file: Path, database: Path) -> None:
    try:
        source = file.open("rb")
    except OSError as error:
        raise Refusal(f"{file} cannot be read: {error.strerror}.") from None
    database.touch(mode=0o600)
    with source, database.open("wb") as target:
        if source.read(len(_LABEL)) != _LABEL:
            raise Refusal(f"{file} is not a witness's backup.")
        digest = source.read(32)
        shutil.copyfileobj(source, target)
    if _digest(database) != digest:
        raise Refusal(f"The backup {file} is damaged or cut short.")


def _digest(path: Path) -> bytes:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _forget_approvals(store: Store, made: int, now: int) -> None:
    with store.transaction():
        store.sql(
            "UPDATE sets SET proposal = NULL, decision = NULL, reason = '', approved = NULL,"
            " statement = NULL"
        )
        store.sql("DELETE FROM findings")
        store.sql("DELETE FROM approved_findings")
        store.sql("DELETE FROM state WHERE name LIKE 'withdrawn %'")
        # What was approved then may have been signed until today, and counts in the findings.
        store.sql(
            "UPDATE approvals SET signed_until = max(signed_until, ?)"
            " WHERE number IN (SELECT max(number) FROM approvals GROUP BY set_id)",
            until := now + store.lifetime,
        )
        store.set(version_floor=highest_version(now), pause=None)
        store.set(restored={"backup_at": made, "matters_until": until})
        logins.forget_password(store)  # it may have been changed since, for a reason
        reason = f"It was made at {journal.readable(made)}. Every set needs approval again."
        journal.note(store, "restored", journal.COMMAND, None, reason=reason)


def _publish(draft: Path, path: Path) -> None:
    sync(draft)
    draft.replace(path)
    sync(path.parent)
