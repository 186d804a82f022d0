"""The real settings, on a throwaway data folder."""

import atexit
import os
import shutil
import tempfile

os.environ["SBFWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="sbfweb-test-")
atexit.register(shutil.rmtree, os.environ["SBFWEB_DATA_DIR"], ignore_errors=True)
for name in ("SBFWEB_PUBLIC_URL", "SBFWEB_KEY_SECRET", "SBFWEB_TILE_URL"):
    os.environ.pop(name, None)

from sbfweb.settings import *  # noqa: E402, F403
from sbfweb.settings import DATA_DIR, DATABASES  # noqa: E402

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
