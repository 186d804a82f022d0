from datetime import timedelta

import pytest
from django.utils import timezone

from areas.filters import vault
from areas.filters.models import Filter
from areas.presence.decryption import read_pending
from areas.presence.tasks import destroy_keys
from tests.world import CURRENT, ZOO, outcomes, problem, publish, report


@pytest.fixture
def replaced(area_set, built):
    area_set.areas.update(priority=1)
    publish(area_set)
    return built


def replace(stored, **ago):
    Filter.objects.filter(pk=stored.pk).update(replaced_at=timezone.now() - timedelta(**ago))


@pytest.mark.paillier
def test_the_private_key_is_encrypted_at_rest(built, storage, settings):
    prime = vault.reader_of(built)._key._phe.p
    assert built.header.key.modulus % prime == 0
    files = [path.read_bytes() for path in storage.rglob("*") if path.is_file()]
    at_rest = b"".join([bytes(built.secret), *files])
    for spelling in (prime.to_bytes(128), f"{prime:x}".encode(), str(prime).encode()):
        assert spelling not in at_rest
    assert (settings.DATA_DIR / "key-secret").stat().st_mode & 0o777 == 0o600


def test_a_wrong_key_secret_opens_nothing_and_loses_nothing(built, van, settings, caplog):
    settings.KEY_SECRET = "another secret, of more than 32 characters"
    assert van.send(report(built, ZOO)).status_code == 202
    read_pending()
    assert outcomes() == []
    assert "SBFWEB_KEY_SECRET" in caplog.text
    settings.KEY_SECRET = ""
    read_pending()
    assert outcomes() == ["Zoo"]


def test_a_key_is_destroyed_after_the_grace_period_and_no_sooner(replaced, van, storage):
    late, file = report(replaced, ZOO), storage / replaced.file
    replace(replaced, days=6, hours=23)
    destroy_keys()
    assert van.send(late).status_code == 202
    read_pending()
    assert outcomes() == ["Zoo"]
    assert file.exists()

    replace(replaced, days=7, minutes=1)
    assert problem(van.send(late)) == (400, "filter_expired")
    assert problem(van.get(f"{CURRENT}s/1")) == (410, "filter_expired")
    destroy_keys()
    replaced.refresh_from_db()
    assert (replaced.secret, replaced.salt, file.exists()) == (None, None, False)
    assert Filter.objects.get(version=2).secret


def test_a_report_accepted_in_time_is_read_before_its_key_goes(replaced, van):
    van.send(report(replaced, ZOO))
    replace(replaced, days=7, minutes=1)
    destroy_keys()
    read_pending()
    destroy_keys()
    assert outcomes() == ["Zoo"]
    assert Filter.objects.get(version=1).secret is None
