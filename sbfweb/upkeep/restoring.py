"""Unpacking a backup into an empty data folder.

Only names that a backup can hold are taken, so nothing lands outside the folder. All of it is
unpacked and checked first, and the database is put in place last.
"""

import re
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection

from areas.common.commands import migrate
from areas.common.disk_sync import sync
from areas.common.errors import Refusal
from sbfweb.upkeep import data_folder
from sbfweb.upkeep.backing_up import DATABASE, FILES, FORMAT, MARK, SECRETS
from sbfweb.upkeep.renumbering import renumber

_STORED_FILE = re.compile(rf"{FILES}(/\w[\w.-]*){{2,3}}", re.ASCII)
# Loading the settings makes these, even for this command.
_ALWAYS_THERE = {"secret-key", "broker"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, sqlite3.Error)


def restore(backup: Path) -> None:
    folder = settings.DATA_DIR
    _check_embedded(folder)
    _check_empty(folder)
    with data_folder.drafting(folder) as draft:
        _unpack(backup, draft)
        _move(draft, folder, FILES, *SECRETS)
        _bring_up_to_date(draft / DATABASE)
        _move(draft, folder, DATABASE)


def _move(draft: Path, folder: Path, *parts: str) -> None:
    for part in parts:
        if (draft / part).exists():
            (draft / part).replace(folder / part)
            sync(folder)


def _bring_up_to_date(database: Path) -> None:
    """Before it is in place, so that no service can start on its old counters."""
    connection.close()
    live, connection.settings_dict["NAME"] = connection.settings_dict["NAME"], database
    try:
        migrate()
        renumber()
    finally:
        connection.close()
        connection.settings_dict["NAME"] = live


def _check_embedded(folder: Path) -> None:
    files = getattr(default_storage, "location", "")
    places = Path(settings.DATABASES["default"]["NAME"]), Path(files)
    if [place.resolve() for place in places] != [folder / DATABASE, folder / FILES]:
        raise Refusal(
            "A backup is restored into the data folder only; unset DATABASE_URL, "
            "SBFWEB_FILES_DIR and SBFWEB_STORAGE."
        )


def _check_empty(folder: Path) -> None:
    if found := {path.name for path in folder.iterdir()} - _ALWAYS_THERE - {"lost+found"}:
        raise Refusal(
            f"The data folder {folder} is in use or not empty (it holds {min(found)}); "
            "set SBFWEB_DATA_DIR to a new folder."
        )


def _unpack(backup: Path, draft: Path) -> None:
    try:
        with zipfile.ZipFile(backup) as archive:
            _check_contents(archive, backup)
            for name in archive.namelist():
                _extract(archive, name, draft / name)
        with closing(sqlite3.connect(draft / DATABASE)) as database:
            database.execute("SELECT count(*) FROM filters_filter")
            if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise sqlite3.DatabaseError
    except _DAMAGE:
        raise Refusal(f"{backup} is damaged or not an sbfweb backup; use another copy.") from None
    for path in draft.rglob("*"):
        sync(path)


def _check_contents(archive: zipfile.ZipFile, backup: Path) -> None:
    names = set(archive.namelist())
    if MARK in names and archive.read(MARK) != FORMAT:
        raise Refusal(f"{backup} was made by a newer sbfweb; upgrade this one first.")
    stored = names - {MARK, DATABASE, *SECRETS}
    if not (names >= {MARK, DATABASE} and all(map(_STORED_FILE.fullmatch, stored))):
        raise zipfile.BadZipFile


def _extract(archive: zipfile.ZipFile, name: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o600)
    with archive.open(name) as member, path.open("wb") as file:
        shutil.copyfileobj(member, file)  # raises if the member's checksum is wrong
