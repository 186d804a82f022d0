"""The witness's folder: its keys, the sets, what a person approved, and the journal.

No seed is stored, not even sealed, since the key that opens it lies here too.
"""

from base64 import b64decode, b64encode
from typing import NamedTuple

from nacl.public import PrivateKey
from nacl.signing import SigningKey

from protocol.core.proposals import Request
from sbfweb.partner.folder import Folder

DEFAULT_NAME = "The witness"
DEFAULT_LIFETIME = 30 * 86_400

_SCHEMA = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS sets (id INTEGER PRIMARY KEY, name TEXT NOT NULL DEFAULT '',
    proposal TEXT, decision TEXT, reason TEXT NOT NULL DEFAULT '', approved TEXT,
    last_version INTEGER NOT NULL DEFAULT 0, statement BLOB, tries INTEGER NOT NULL DEFAULT 0);
CREATE TABLE IF NOT EXISTS proposals (digest TEXT PRIMARY KEY, list_sha256 TEXT, data BLOB);
CREATE TABLE IF NOT EXISTS findings (set_id INTEGER PRIMARY KEY, lines TEXT, page TEXT);
CREATE TABLE IF NOT EXISTS approvals (number INTEGER PRIMARY KEY AUTOINCREMENT, set_id INTEGER,
    digest TEXT, list_sha256 TEXT, at INTEGER, signed_until INTEGER NOT NULL DEFAULT 0);
CREATE TABLE IF NOT EXISTS journal (number INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER,
    event TEXT, actor TEXT, set_id INTEGER, name TEXT, proposal TEXT, version INTEGER,
    sha256 TEXT, expires_at INTEGER, reason TEXT);
CREATE TABLE IF NOT EXISTS logins (sha256 TEXT PRIMARY KEY, expires_at INTEGER);
"""
_UPGRADES = (
    "CREATE INDEX journal_by_event ON journal (event, set_id, at)",
    "ALTER TABLE journal ADD COLUMN list_sha256 TEXT",
    "CREATE TABLE approved_findings (set_id INTEGER PRIMARY KEY, lines TEXT, page TEXT)",
    "INSERT INTO approved_findings SELECT findings.* FROM findings JOIN sets ON id = set_id"
    " WHERE approved = proposal",
    # Findings that do not say which proposal they are about are made again.
    "UPDATE sets SET tries = 0, decision = replace(decision, 'waiting', 'checking')"
    " WHERE id IN (SELECT set_id FROM findings)",
    "DELETE FROM findings",
    "ALTER TABLE findings ADD COLUMN digest TEXT",
    "ALTER TABLE approved_findings ADD COLUMN digest TEXT",
    "CREATE TABLE grounds (list_sha256 TEXT PRIMARY KEY, ground TEXT NOT NULL)",
    "ALTER TABLE sets ADD COLUMN is_listed INTEGER NOT NULL DEFAULT 0",
    "UPDATE sets SET is_listed = proposal NOT NULL",
    "ALTER TABLE sets ADD COLUMN organisation TEXT",
    "ALTER TABLE sets ADD COLUMN purpose TEXT",
    "ALTER TABLE sets ADD COLUMN is_announced INTEGER NOT NULL DEFAULT 0",
)

SAME_GROUND = (
    "(SELECT alike.list_sha256 FROM proposals JOIN grounds USING (list_sha256)"
    " JOIN grounds AS alike USING (ground) WHERE digest = ?1)"
)
"""The known lists that divide the ground as the proposal with the digest ?1 does."""

CHECKING, WAITING, APPROVED, REFUSED = "checking", "waiting", "approved", "refused"


class WitnessedSet(NamedTuple):
    id: int
    name: str
    """From the approved proposal or, without one, the latest that passed the checks."""
    proposal: str | None
    """The digest of what the provider now asks for."""
    decision: str | None
    """About that proposal. It is `CHECKING` until its findings are ready."""
    reason: str
    approved: str | None
    """The one proposal whose filters may be signed."""
    last_version: int
    statement: bytes | None
    """The last one signed under the present approval."""
    tries: int
    """How often work on the proposal's findings has begun."""
    is_listed: bool
    """Whether the provider still names this witness as the set's."""
    organisation: str | None
    purpose: str | None
    """Both are the provider's latest words, which no approval covers. None if it sends none."""
    is_announced: bool
    """Whether a notice has told that the proposal waits."""

    @property
    def title(self) -> str:
        return self.name or f"Set {self.id}"


class Store(Folder):
    role, schema, upgrades = "witness", _SCHEMA, _UPGRADES

    def create(self) -> None:
        super().create()
        self.folder.chmod(0o700)
        with self.transaction():
            if not self.get("signing_key"):
                self.set(signing_key=as_base64(SigningKey.generate().encode()))
                self.set(sealing_key=as_base64(PrivateKey.generate().encode()))

    @property
    def signing_key(self) -> SigningKey:
        return SigningKey(b64decode(self.get("signing_key")))

    @property
    def sealing_key(self) -> PrivateKey:
        return PrivateKey(b64decode(self.get("sealing_key")))

    @property
    def provider(self) -> str:
        return str(self.get("membership")["server"])

    @property
    def address(self) -> str:
        """Never the one that the provider has for the witness: that could lead to the provider."""
        return str(self.get("url") or self.get("local_url"))

    @property
    def lifetime(self) -> int:
        return int(self.get("lifetime") or DEFAULT_LIFETIME)

    def identity(self) -> dict[str, str]:
        """What a device pins."""
        key, name = as_base64(self.signing_key.verify_key.encode()), self.get("name")
        return {"key": key, "name": name or DEFAULT_NAME, "provider": self.provider}

    def sets(self) -> list[WitnessedSet]:
        """Those that the provider asks about, or that hold an approval."""
        query = "SELECT * FROM sets WHERE proposal NOT NULL OR approved NOT NULL ORDER BY id"
        return [WitnessedSet(*row) for row in self.sql(query)]

    def find(self, set_id: int) -> WitnessedSet | None:
        row = self.sql("SELECT * FROM sets WHERE id = ?", set_id).fetchone()
        return WitnessedSet(*row) if row else None

    def update(self, set_id: int, **values: object) -> None:
        columns = ", ".join(f"{name} = ?" for name in values)
        with self.transaction():
            self.sql(f"UPDATE sets SET {columns} WHERE id = ?", *values.values(), set_id)

    def holds(self, digest: str | None) -> bool:
        return bool(self.sql("SELECT 1 FROM proposals WHERE digest = ?", digest).fetchone())

    def proposal(self, digest: str | None) -> bytes | None:
        row = self.sql("SELECT data FROM proposals WHERE digest = ?", digest).fetchone()
        return row[0] if row else None

    def request(self, digest: str | None) -> Request | None:
        data = self.proposal(digest)
        return Request.parse(data[4 : 4 + int.from_bytes(data[:4])]) if data else None

    def list_sha256(self, digest: str | None) -> str | None:
        row = self.sql("SELECT list_sha256 FROM proposals WHERE digest = ?", digest).fetchone()
        return row[0] if row else None

    def note_ground(self, digest: str | None, ground: str) -> None:
        query = "REPLACE INTO grounds SELECT list_sha256, ? FROM proposals WHERE digest = ?"
        self.sql(query, ground, digest)

    def was_ever_approved(self, set_id: int) -> bool:
        return bool(self.sql("SELECT 1 FROM approvals WHERE set_id = ?", set_id).fetchone())

    def has_findings(self, set_id: int, digest: str | None) -> bool:
        query = "SELECT 1 FROM findings WHERE set_id = ? AND digest = ?"
        return bool(self.sql(query, set_id, digest).fetchone())

    def used_bytes(self) -> int:
        pages, free, size = (
            self.sql(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)


def as_base64(data: bytes) -> str:
    return b64encode(data).decode()
