import os
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from django.core.management import CommandError
from django.db import connection

from areas.catalog.models import AreaSet
from areas.credentials.maintenance import keep
from areas.credentials.sealing import seal
from areas.mqtt.models import Broker
from sbfweb.upkeep import backing_up, restoring
from tests.world import ZOO, report, run

pytestmark = pytest.mark.skipif(connection.vendor != "sqlite", reason="for the embedded mode")
live = pytest.mark.django_db(transaction=True)

RESTORE_AND_READ = """
from sbfweb.cli import main
main()
from areas.presence.decryption import read_pending
from areas.credentials.sealing import unseal
from areas.mqtt.models import Broker
from tests.world import outcomes
read_pending()
print(outcomes(), unseal(Broker.objects.get().sealed_password))
"""


@pytest.fixture
def backup(tmp_path):
    return tmp_path / "backup.zip"


@pytest.fixture
def new_folder(settings, tmp_path, monkeypatch):
    settings.DATA_DIR = tmp_path / "new"
    settings.DATA_DIR.mkdir()
    monkeypatch.setattr(restoring, "_check_embedded", lambda folder: None)
    monkeypatch.setattr(restoring, "_bring_up_to_date", lambda database: None)
    return settings.DATA_DIR


def write(backup, changes):
    """The smallest backup that restores, but for the changes."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE filters_filter (file)")
        members = {"sbfweb-backup": "1\n", "db.sqlite3": database.serialize()}
    with zipfile.ZipFile(backup, "w") as archive:
        for name, data in {**members, "files/filters/a": "slots", **changes}.items():
            if data is not None:
                archive.writestr(name, data)


@live
def test_a_report_made_before_the_backup_is_read_after_restoring(
    built, van, backup, tmp_path, storage, request
):
    van.send(report(built, ZOO))
    keep()
    Broker.objects.create(area_set=built.area_set, port=1883, sealed_password=seal("hunter/2"))
    run("backup", backup)
    folder = tmp_path / "restored"
    done = subprocess.run(
        [sys.executable, "-c", RESTORE_AND_READ, "restore", backup],
        env={
            **os.environ,
            "SBFWEB_DATA_DIR": str(folder),
            "DJANGO_SETTINGS_MODULE": "sbfweb.settings",
        },
        cwd=request.config.rootpath,
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith("['Zoo'] hunter/2\n"), done.stderr
    assert (folder / "files" / built.file).read_bytes() == (storage / built.file).read_bytes()
    assert {path.stat().st_mode & 0o777 for path in (backup, folder / "key-secret")} == {0o600}


@live
def test_a_filter_destroyed_during_the_backup_is_not_named_in_it(
    built, backup, storage, tmp_path, monkeypatch
):
    def copy_then_destroy(path, copy=backing_up._copy_database):
        copy(path)
        AreaSet.objects.all().delete()
        (storage / built.file).unlink(missing_ok=True)

    monkeypatch.setattr(backing_up, "_copy_database", copy_then_destroy)
    run("backup", backup)
    with zipfile.ZipFile(backup) as archive:
        copy = archive.extract("db.sqlite3", tmp_path)
    with closing(sqlite3.connect(copy)) as database:
        assert database.execute("SELECT file FROM filters_filter").fetchall() == []


def test_a_failed_backup_leaves_the_earlier_one_and_no_draft(db, backup, monkeypatch):
    def full(path):
        raise OSError(28, "No space left on device")

    run("backup", backup)
    earlier = backup.read_bytes()
    monkeypatch.setattr(backing_up, "_copy_database", full)
    with pytest.raises(CommandError, match="No space"):
        run("backup", backup)
    assert (backup.read_bytes(), list(backup.parent.iterdir())) == (earlier, [backup])


def test_a_backup_replaces_no_other_kind_of_file(db, backup):
    backup.write_text("notes")
    with pytest.raises(CommandError, match="not a backup"):
        run("backup", backup)


def test_a_folder_that_holds_a_service_is_refused(new_folder, backup):
    write(backup, {})
    run("restore", backup)
    with pytest.raises(CommandError, match="in use or not empty"):
        run("restore", backup)


def test_files_kept_outside_the_data_folder_are_refused(storage, backup):
    with pytest.raises(CommandError, match="into the data folder only"):
        run("restore", backup)


@pytest.mark.parametrize(
    "changes",
    [
        {"sbfweb-backup": None},
        {"sbfweb-backup": "2\n"},
        {"db.sqlite3": "not a database"},
        {"files/../../outside": "x"},
    ],
)
def test_a_foreign_archive_writes_nothing(new_folder, backup, changes):
    write(backup, changes)
    with pytest.raises(CommandError, match="not an sbfweb backup|newer sbfweb"):
        run("restore", backup)
    assert set(backup.parent.rglob("*")) == {backup, new_folder}


@pytest.mark.parametrize("harm", [lambda b: b[:-30], lambda b: b.replace(b"slots", b"slits")])
def test_a_damaged_archive_writes_nothing(new_folder, backup, harm):
    write(backup, {})
    backup.write_bytes(harm(backup.read_bytes()))
    with pytest.raises(CommandError, match="damaged"):
        run("restore", backup)
    assert list(new_folder.iterdir()) == []
