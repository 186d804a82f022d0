"""The reviewer's one password, the one-time link that sets it, and the logins that it buys.

Hashing is slow, and the password may be reset meanwhile. So each proof returns the hash that it
holds for, and nothing is stored unless that is still the password's.
"""

import hashlib
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nacl import pwhash
from nacl.exceptions import InvalidkeyError

from areas.common.errors import Refusal
from sbfweb.witness.store import Store

SHORTEST_PASSWORD = 12
LOGIN_SECONDS = 12 * 3600
_LINK_SECONDS = 72 * 3600
_LONGEST_WAIT = 1.0
_one_hash = threading.Lock()  # each hash takes 64 MB


def forget_password(store: Store) -> None:
    with store.transaction():
        store.set(password=None, invitation=None)
        store.sql("DELETE FROM logins")


def invite(store: Store) -> str:
    """Ends the password, every login and any earlier link. Returns a link that sets a password."""
    code = secrets.token_urlsafe(32)
    with store.transaction():
        forget_password(store)
        store.set(invitation={"sha256": _hashed(code), "until": time.time() + _LINK_SECONDS})
    return f"{store.address}/review/welcome#{code}"


def accept_invitation(store: Store, code: str, password: str) -> str:
    _check_invitation(store, code)
    hashed = _hash_of(password)
    with store.transaction():
        _check_invitation(store, code)
        forget_password(store)
        store.set(password=hashed)
    return hashed


def change_password(store: Store, old: str, new: str) -> str:
    proven = check_password(store, old)
    hashed = _hash_of(new)
    with store.transaction():
        _check_unchanged(store, proven)
        forget_password(store)
        store.set(password=hashed)
    return hashed


def check_password(store: Store, password: str) -> str:
    if not (hashed := store.get("password")):
        raise Refusal("No password is set yet. Ask whoever installed this for the one-time link.")
    try:
        with _hashing():
            pwhash.verify(hashed.encode(), password.encode())
    except InvalidkeyError:
        raise Refusal("That password is wrong.") from None
    return str(hashed)


def log_in(store: Store, proven: str) -> str:
    token, now = secrets.token_urlsafe(32), int(time.time())
    with store.transaction():
        _check_unchanged(store, proven)
        store.sql("DELETE FROM logins WHERE expires_at <= ?", now)
        store.sql("INSERT INTO logins VALUES (?, ?)", _hashed(token), now + LOGIN_SECONDS)
    return token


def log_out(store: Store, token: str) -> None:
    store.sql("DELETE FROM logins WHERE sha256 = ?", _hashed(token))


def is_logged_in(store: Store, token: str) -> bool:
    query = "SELECT 1 FROM logins WHERE sha256 = ? AND expires_at > ?"
    return bool(store.sql(query, _hashed(token), time.time()).fetchone())


def _check_unchanged(store: Store, proven: str) -> None:
    if store.get("password") != proven:
        raise Refusal("The password was changed or reset just now, so this one no longer holds.")


@contextmanager
def _hashing() -> Iterator[None]:
    """Those who waited for long would hold the threads that also serve the phone page."""
    if not _one_hash.acquire(timeout=_LONGEST_WAIT):
        raise Refusal("The witness is busy with other logins; try again.", "throttled", 429)
    try:
        yield
    finally:
        _one_hash.release()


def _check_invitation(store: Store, code: str) -> None:
    invitation = store.get("invitation")
    if not invitation or invitation["sha256"] != _hashed(code) or invitation["until"] < time.time():
        raise Refusal("This link is incomplete, used or too old. Ask for a new one.")


def _hash_of(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise Refusal(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    with _hashing():
        return pwhash.str(password.encode()).decode()


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
