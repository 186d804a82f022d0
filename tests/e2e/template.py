"""One migrated database for new data folders to copy, since migrating takes seconds."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


def copy_to(path):
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    shutil.copy(_migrated(), path)


@cache
def _migrated():
    """Kept between runs, under the digest of what made it."""
    sources = [ROOT / "requirements.txt", *sorted(ROOT.glob("[as]*/**/migrations/*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    kept = ROOT / ".pytest_cache" / f"{digest}.sqlite3"
    kept.parent.mkdir(exist_ok=True)
    with kept.with_name("template.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not kept.exists():
            with tempfile.TemporaryDirectory(dir=kept.parent) as folder:
                command = [sys.executable, "-m", "sbfweb", "migrate", "--skip-checks", "-v0"]
                subprocess.run(command, env={"SBFWEB_DATA_DIR": folder}, cwd=ROOT, check=True)
                os.rename(f"{folder}/db.sqlite3", kept)
    return kept
