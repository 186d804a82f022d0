"""What a witness signs about one filter, and what a device checks before it answers that filter.

A statement says: I built these very bytes myself, from the list of tiles that I last approved for
this set. A device that has pinned the witness's key needs nothing else from it.
"""

import hashlib
import re
from dataclasses import dataclass
from typing import Self

from nacl.exceptions import BadSignatureError
from nacl.signing import SigningKey, VerifyKey

from protocol.core.ciphers.curve import CurvePublicKey
from protocol.core.wire import MOST_VERSION
from protocol.errors import ProtocolError

KEY_BYTES = 32
MOST_STATEMENT_BYTES = 4096
MOST_SET_ID = 2**53 - 1
"""JavaScript counts no further. The same bound holds for times."""
LONGEST_INTERVAL = 86_400
VAGUEST_FIX = 100_000
LONGEST_LIFETIME = 366 * 86_400
_SLOWEST_CLOCK = 2 * 86_400
_START_OF_2020 = 1_577_836_800
_LABEL = b"sbfweb/1/statement"
_SIGNATURE_BYTES = 64
_WIDTHS = (len(_LABEL), None, 8, None, None, 4, 4, 4, 32, 32, 8, 8)
_NOT_A_LINE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""Controls, line breaks, and the marks that make text read in another order."""


def highest_version(now: float) -> int:
    """Nothing above this is signed, so a restored witness knows a bound on what it has forgotten.

    A restored provider jumps to the seconds since 2020. The extra day allows for its clock.
    """
    return int(now) - _START_OF_2020 + 86_400


def check_line(text: object, what: str, longest: int) -> str:
    if not isinstance(text, str) or not text.strip() or _NOT_A_LINE.search(text):
        raise ProtocolError(f"{what} must be one line of text, and not empty.")
    if len(text) > longest:
        raise ProtocolError(f"{what} may have {longest} characters at most.")
    return text


@dataclass(frozen=True)
class Statement:
    """Times are in seconds since 1970. The date of approval is left out: it would show edits."""

    origin: str
    """The provider's address, as the witness calls it."""
    set_id: int
    name: str
    audience: str
    """Whose devices the set is for."""
    least_interval: int
    max_accuracy: int
    """Metres. Unsigned, it could be varied to learn how good a device's fixes are."""
    version: int
    sha256: bytes
    salt_sha256: bytes
    signed_at: int
    expires_at: int

    def __post_init__(self) -> None:
        check_line(self.origin, "The provider's address", 250)
        check_line(self.name, "The set's name", 100)
        check_line(self.audience, "Whose devices the set is for", 250)
        if not (
            1 <= self.set_id <= MOST_SET_ID
            and 1 <= self.least_interval <= LONGEST_INTERVAL
            and 1 <= self.max_accuracy <= VAGUEST_FIX
            and 1 <= self.version <= MOST_VERSION
            and len(self.sha256) == len(self.salt_sha256) == 32
            and 0 <= self.signed_at < self.expires_at <= MOST_SET_ID
            and self.expires_at - self.signed_at <= LONGEST_LIFETIME
        ):
            raise ProtocolError("A number in the witness's statement is out of range.")

    def sign(self, key: SigningKey) -> bytes:
        """The fields, each after its length, and then their signature."""
        fields = (
            *(_LABEL, self.origin.encode(), self.set_id.to_bytes(8)),
            *(self.name.encode(), self.audience.encode()),
            *(n.to_bytes(4) for n in (self.least_interval, self.max_accuracy, self.version)),
            *(self.sha256, self.salt_sha256),
            *(self.signed_at.to_bytes(8), self.expires_at.to_bytes(8)),
        )
        message = b"".join(len(field).to_bytes(2) + field for field in fields)
        return message + key.sign(message).signature

    @classmethod
    def verified(cls, data: bytes, key: bytes) -> Self:
        """The only way to read one, so that no unsigned word of it can be used by mistake."""
        message, signature = data[:-_SIGNATURE_BYTES], data[-_SIGNATURE_BYTES:]
        if not _SIGNATURE_BYTES < len(data) <= MOST_STATEMENT_BYTES:
            raise ProtocolError("The witness's statement is cut short or too long.")
        try:
            VerifyKey(check_key(key)).verify(message, signature)
        except BadSignatureError:
            raise ProtocolError("The statement was not signed by the witness.") from None
        fields = _fields(message)[1:]
        origin, name, audience = (_text(fields[at]) for at in (0, 2, 3))
        set_id, least, accuracy, version, signed_at, expires_at = (
            int.from_bytes(fields[at]) for at in (1, 4, 5, 6, 9, 10)
        )
        terms = origin, set_id, name, audience, least, accuracy
        return cls(*terms, version, fields[7], fields[8], signed_at, expires_at)

    def check_filter(self, version: int, sha256: bytes, salt: bytes) -> None:
        if (self.version, self.sha256) != (version, sha256):
            raise ProtocolError("The witness signed another filter.")
        if self.salt_sha256 != hashlib.sha256(salt).digest():
            raise ProtocolError("The witness signed another salt.")

    def check_current(self, now: float) -> None:
        """`now` is by the device's own clock, since the provider could state any time."""
        if now >= self.expires_at:
            raise ProtocolError(
                "The witness's statement has expired, unless this device's clock is wrong."
            )
        # On a clock that was reset, no statement would ever expire.
        if now < self.signed_at - _SLOWEST_CLOCK:
            raise ProtocolError(
                "The witness's statement is dated in the future; check this device's clock."
            )


@dataclass(frozen=True)
class Pin:
    """What a device remembers from enrolment. Nothing that the provider says can change it."""

    key: bytes
    origin: str
    set_id: int
    audience: str
    """What a witness would approve for pallets must not reach those who joined as staff."""

    def read(self, data: bytes) -> Statement:
        statement = Statement.verified(data, self.key)
        if statement.origin != self.origin:
            raise ProtocolError("The witness's statement is about another server.")
        if statement.set_id != self.set_id:
            raise ProtocolError("The witness's statement is about another area set.")
        if statement.audience != self.audience:
            raise ProtocolError("The witness's statement is for other devices than this one.")
        return statement

    def admit(
        self, data: bytes, version: int, sha256: bytes, salt: bytes, after: int, now: float
    ) -> Statement:
        """Raises unless the device may take this filter, having last taken version `after`.

        The caller must then check that the bytes which it downloads have this digest.
        """
        statement = self.read(data)
        statement.check_filter(version, sha256, salt)
        # Going back and forth between a list of rows and one of columns would give the cell away.
        if version <= after:
            raise ProtocolError(f"It is not newer than filter {after}, which this device has had.")
        statement.check_current(now)
        return statement


def check_key(key: bytes) -> bytes:
    """Anyone could sign under a key of small order."""
    try:
        CurvePublicKey.parse(key)
    except ProtocolError:
        raise ProtocolError("The witness's key is not a valid Ed25519 key.") from None
    return key


def _fields(message: bytes) -> list[bytes]:
    fields, at = [], 0
    for _ in _WIDTHS:
        end = at + 2 + int.from_bytes(message[at : at + 2])
        fields.append(message[at + 2 : end])
        at = end
    fit = all(width in (None, len(field)) for width, field in zip(_WIDTHS, fields, strict=True))
    if at != len(message) or fields[0] != _LABEL or not fit:
        raise ProtocolError("The witness signed something that is not a statement.")
    return fields


def _text(field: bytes) -> str:
    try:
        return field.decode()
    except UnicodeDecodeError:
        raise ProtocolError("The witness's statement holds text that is not UTF-8.") from None
