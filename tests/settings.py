"""The real settings, on a throwaway data folder."""

import atexit
import os
import shutil
import tempfile

os.environ["SBFWEB_DATA_DIR"] = tempfile.mkdtemp(prefix="sbfweb-test-")
atexit.register(shutil.rmtree, os.environ["SBFWEB_DATA_DIR"], ignore_errors=True)
for name in ("PUBLIC_URL", "KEY_SECRET", "TILE_URL", "FILES_DIR", "STORAGE", "STORAGE_OPTIONS"):
    os.environ.pop(f"SBFWEB_{name}", None)
os.environ["SBFWEB_GEOCODER_URL"] = ""  # the default is a public service
# Only `make test-scale` sets this, so a plain run never touches servers named in the shell.
SCALED_OUT = bool(os.environ.get("SBFWEB_TEST_SCALE"))
if not SCALED_OUT:
    os.environ.pop("DATABASE_URL", None)
    os.environ.pop("REDIS_URL", None)

from sbfweb.settings import *  # noqa: E402, F403
from sbfweb.settings import DATA_DIR, DATABASES  # noqa: E402

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
WHITENOISE_AUTOREFRESH = True  # or each test client would first list every static file
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
