"""Backing up the witness's folder, and restoring it.

A backup knows nothing of what happened after it: an approval may have been replaced or withdrawn,
and higher versions signed. So a restore keeps the key and the journal, drops every approval, and
skips every version that could have been signed by now.
"""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from areas.common.errors import Refusal
from sbfweb.witness import journal, logins, signing
from sbfweb.witness.store import Store


def back_up(store: Store, file: Path) -> None:
    """Safe while the witness runs. The file appears whole or not at all."""
    if file.exists():
        raise Refusal(f"{file} exists already; choose another name.")
    try:
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Store(Path(folder))
            draft.path.touch(mode=0o600)
            store.sql("VACUUM INTO ?", str(draft.path))
            with closing(draft.connection):
                draft.set(backed_up_at=int(time.time()))
            _publish(draft.path, file)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"The backup cannot be written to {file}: {cause}.") from None


def restore(store: Store, file: Path) -> None:
    if store.exists():
        raise Refusal(f"{store.folder} holds a witness already; choose another with --data-dir.")
    if not file.is_file():
        raise Refusal(f"There is no file {file}.")
    store.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=store.folder) as folder:
        draft = Store(Path(folder))
        draft.path.touch(mode=0o600)
        shutil.copyfile(file, draft.path)
        made = _time_of(draft)
        if made is None:
            raise Refusal(f"{file} is not a witness's backup, or it is damaged.")
        if time.time() < made:
            raise Refusal("This machine's clock is earlier than the backup; put it right first.")
        with closing(draft.connection):
            _forget_approvals(draft, made)
            draft.sql("PRAGMA journal_mode = WAL")
        _publish(draft.path, store.path)
    store.create()


def check_not_a_backup(store: Store) -> None:
    if store.exists() and store.get("backed_up_at"):
        raise Refusal(
            f"{store.path} is a backup, whose approvals may be out of date; "
            "give it to `sbfweb witness restore`."
        )


def _time_of(draft: Store) -> int | None:
    try:
        if draft.sql("PRAGMA integrity_check").fetchone() == ("ok",) and draft.get("signing_key"):
            made: int | None = draft.get("backed_up_at")
            return made
    except sqlite3.DatabaseError:
        pass
    return None


def _forget_approvals(store: Store, made: int) -> None:
    with store.transaction():
        store.sql(
            "UPDATE sets SET proposal = NULL, decision = NULL, reason = '', approved = NULL,"
            " statement = NULL"
        )
        store.sql("DELETE FROM findings")
        store.sql("DELETE FROM state WHERE name LIKE 'withdrawn %'")
        # What was approved then may have been signed until today, and counts in the findings.
        store.sql(
            "UPDATE approvals SET signed_until = max(signed_until, ?)"
            " WHERE number IN (SELECT max(number) FROM approvals GROUP BY set_id)",
            until := int(time.time()) + store.lifetime,
        )
        store.set(version_floor=signing.highest_version(), backed_up_at=None, pause=None)
        store.set(restored={"backup_at": made, "matters_until": until})
        logins.forget_password(store)  # it may have been changed since, for a reason
        reason = f"It was made at {journal.readable(made)}. Every set needs approval again."
        journal.note(store, "restored", journal.COMMAND, None, reason=reason)


def _publish(draft: Path, path: Path) -> None:
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
