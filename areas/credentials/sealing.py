"""Sealing and opening credentials, in any process. Nothing here generates a key secret.

A stored credential is `PUBLIC KEY:CIPHERTEXT`, both in hex. Until a process with the key secret
has started once there is no sealing key, and it is `plain:TEXT`; that start seals it.
"""

import time
from contextlib import suppress
from datetime import timedelta

from django.utils import timezone
from nacl.exceptions import CryptoError
from nacl.public import PrivateKey, PublicKey, SealedBox

from areas.common.errors import Refusal
from areas.common.wakeups import wake
from areas.credentials.models import Loan, SealingKey
from areas.filters import vault

PLAIN = "plain"
KEEP_TASK = "areas.credentials.tasks.keep"
NO_KEY = (
    "The key to the stored secrets is not at hand. The operator must run a worker for reports "
    "with the right SBFWEB_KEY_SECRET, or the right file key-secret."
)
# Under a label of its own, so that a forged row cannot get a filter's private key lent out.
_CONTEXT = b"sbfweb/1/sealing-key/"
_PATIENCE = timedelta(seconds=3)
_own_key = PrivateKey.generate()
_opened: dict[str, PrivateKey] = {}


class SealedError(Refusal):
    """A credential cannot be opened now. Work that needs it should wait, not fail."""

    def __init__(self, message: str = NO_KEY) -> None:
        super().__init__(message, "key_secret", 503)


def seal(text: str) -> str:
    if not (key := SealingKey.objects.order_by("pk").last()):
        return f"{PLAIN}:{text}"
    return f"{key.public}:{encrypt_to(key.public, text.encode()).hex()}"


def unseal(stored: str) -> str:
    """Call it outside a transaction: without the key secret, it waits a moment for a loan."""
    public, _, text = stored.partition(":")
    if public == PLAIN:
        return text
    if public not in _opened:
        _opened[public] = _private_half(public)
    return open_with(_opened[public], stored)


def encrypt_to(public: str, data: bytes) -> bytes:
    return bytes(SealedBox(PublicKey(bytes.fromhex(public))).encrypt(data))


def open_with(key: PrivateKey, stored: str) -> str:
    try:
        return SealedBox(key).decrypt(bytes.fromhex(stored.partition(":")[2])).decode()
    except (CryptoError, ValueError):
        raise SealedError("A stored secret is damaged; replace it.") from None


def wrap(key: PrivateKey) -> bytes:
    return vault.seal(bytes(key), _CONTEXT + bytes(key.public_key).hex().encode())


def unwrap(key: SealingKey) -> PrivateKey:
    return PrivateKey(vault.unseal(bytes(key.private), _CONTEXT + key.public.encode()))


def _private_half(public: str) -> PrivateKey:
    if not (key := SealingKey.objects.filter(public=public).first()):
        raise SealedError
    if vault.at_hand():
        with suppress(vault.KeySecretError):
            return unwrap(key)
    return _borrow(key)


def _borrow(key: SealingKey) -> PrivateKey:
    loan, new = Loan.objects.get_or_create(key=key, borrower=bytes(_own_key.public_key).hex())
    if new:
        wake(KEEP_TASK)
    grants = Loan.objects.filter(pk=loan.pk).values_list("grant", flat=True)
    # Counted from the first request, so that later calls do not each wait for an absent worker.
    while not (grant := grants.first()):
        if timezone.now() >= loan.asked_at + _PATIENCE:
            raise SealedError
        time.sleep(0.05)
    return PrivateKey(SealedBox(_own_key).decrypt(bytes(grant)))
