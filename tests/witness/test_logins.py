"""A password holds only while it is the password, and nobody waits long for a hash."""

import pytest

from areas.common.errors import Refusal
from sbfweb.witness import logins

PASSWORD = "a long test phrase"


@pytest.fixture
def store(world):
    logins.accept_invitation(world.store, logins.invite(world.store).split("#")[1], PASSWORD)
    return world.store


def test_login_in_flight_does_not_survive_a_reset(store):
    proven = logins.check_password(store, PASSWORD)
    assert logins.is_logged_in(store, logins.log_in(store, proven))
    logins.invite(store)
    with pytest.raises(Refusal, match="reset just now"):
        logins.log_in(store, proven)
    assert not store.sql("SELECT * FROM logins").fetchall()


def test_change_in_flight_does_not_survive_a_reset(store, monkeypatch):
    monkeypatch.setattr(logins.pwhash, "str", lambda _: logins.invite(store) and b"new")
    with pytest.raises(Refusal, match="reset just now"):
        logins.change_password(store, PASSWORD, PASSWORD * 2)
    assert store.get("password") is None and store.get("invitation")


def test_nobody_waits_long_for_a_hash(store, monkeypatch):
    monkeypatch.setattr(logins, "_LONGEST_WAIT", 0.01)
    with logins._hashing(), pytest.raises(Refusal) as busy:
        logins.check_password(store, PASSWORD)
    assert busy.value.status == 429
    assert logins.check_password(store, PASSWORD)
