import pytest
from django.core.management import CommandError

from areas.filters import vault
from areas.filters.building import Builder
from areas.filters.models import Filter
from areas.presence.decryption import read_pending
from sbfweb.models import SecretDigest
from sbfweb.serving import hosts
from sbfweb.upkeep import secret_rotation
from tests.world import OUTSIDE, PARK, ZOO, add_area, end_burst, outcomes, publish, report, run

OLD, NEW = "o" * 32, "n" * 32


@pytest.fixture(autouse=True)
def secret_file(settings, tmp_path):
    settings.DATA_DIR = tmp_path
    settings.SHARED_DATABASE = False  # only a single host may rotate a secret kept in a file
    (file := tmp_path / "key-secret").write_text(OLD)
    return file


@pytest.fixture
def two_keys(area_set, built, van):
    """Two filters, each with a report that is not yet read."""
    add_area(area_set, "Farm", OUTSIDE)
    van.send(report(built, ZOO), report(publish(area_set), PARK))


def read():
    read_pending()
    return outcomes()


def test_only_the_new_secret_opens_the_keys(two_keys, secret_file, settings):
    assert "secret: 2." in run("rotate_key_secret")
    assert OLD not in secret_file.read_text()
    assert secret_file.stat().st_mode & 0o777 == 0o600
    settings.KEY_SECRET = OLD
    assert read() == []
    settings.KEY_SECRET = ""
    assert read() == ["Zoo", "Park"]


def test_a_crash_half_way_loses_nothing_and_a_second_run_ends_it(
    two_keys, secret_file, monkeypatch
):
    def first_then_crash():
        yield Filter.objects.first()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(secret_rotation, "_keys", first_then_crash)
        run("rotate_key_secret")
    assert read() == ["Zoo", "Park"]
    new = secret_file.read_text().partition(",")[0]
    run("rotate_key_secret")
    assert secret_file.read_text().strip() == new != OLD
    assert [vault.reader_of(stored).header.version for stored in Filter.objects.all()] == [2, 1]


def test_a_running_build_keeps_the_old_secret_and_still_publishes(area_set, van, secret_file):
    end_burst()
    Builder().do_step()
    with pytest.raises(CommandError, match="running build"):
        run("rotate_key_secret", "--wait=0")
    van.send(report(publish(area_set), ZOO))
    run("rotate_key_secret")
    assert (read(), OLD in secret_file.read_text()) == (["Zoo"], False)


def test_a_key_destroyed_meanwhile_stays_destroyed(built, monkeypatch):
    monkeypatch.setattr(secret_rotation, "_keys", lambda: [built])
    Filter.objects.update(secret=None)
    run("rotate_key_secret")
    assert Filter.objects.get().secret is None


def test_hosts_change_the_variable_and_one_left_behind_is_refused(two_keys, settings):
    settings.SHARED_DATABASE = True
    for settings.KEY_SECRET in ("", OLD):
        with pytest.raises(CommandError, match="NEW,OLD"):
            run("rotate_key_secret")
    before = SecretDigest.objects.get().digest
    settings.KEY_SECRET = f"{NEW}, {OLD}"
    run("rotate_key_secret")
    assert SecretDigest.objects.get().digest != before
    settings.KEY_SECRET = OLD
    with pytest.raises(vault.KeySecretError):
        hosts.check_key_secret()
    settings.KEY_SECRET = NEW
    assert read() == ["Zoo", "Park"]
