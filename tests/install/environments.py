"""New environments, with the tested versions of every requirement."""

import subprocess
import sys
import zipfile
from pathlib import Path

from tests.e2e.service import Service

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_of(source, folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source)
    [file] = folder.iterdir()
    return file


def files_in(wheel):
    return {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}


def committed(clone, *packages):
    return set(run("git", "ls-files", *packages, ":!protocol/pyproject.toml", cwd=clone).split())


def pip_install(folder, *what):
    """Compiling every module would take longer than the rest, and few are ever loaded."""
    options = ["--no-compile", "--constraint", ROOT / "requirements.txt"]
    run(folder / "venv/bin/pip", "install", *options, *what)


def installed(folder, *what):
    """An empty folder to work in, which knows only the new environment."""
    run(sys.executable, "-m", "venv", folder / "venv")
    pip_install(folder, *what)
    (folder / "empty").mkdir()
    service = Service(folder / "empty", SBFWEB_LOG_LEVEL="DEBUG")
    service.scripts, service.data = folder / "venv/bin", service.folder / "sbfweb-data"
    del service.environment["PYTHONPATH"], service.environment["SBFWEB_DATA_DIR"]
    return service
