"""A disk that can be filled without filling the real one."""

import errno
import resource
import shutil
import subprocess
from contextlib import contextmanager, suppress

_MEGABYTES = 256


@contextmanager
def small_disk(folder):
    """Mounts a tmpfs at the folder, where that is allowed."""
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", f"size={_MEGABYTES}m,mode=700", "tmpfs", folder]
    mounted = shutil.which("mount") and subprocess.run(command, capture_output=True).returncode == 0
    try:
        yield
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


def filled(service):
    return _ballast(service.data) if service.data.is_mount() else _no_file_may_grow(service)


@contextmanager
def _ballast(folder):
    path = folder / "ballast"
    try:
        with path.open("wb", buffering=0) as file:
            for _ in range(2 * _MEGABYTES):
                file.write(bytes(2**20))
        raise AssertionError("The small disk never filled up.")
    except OSError as error:
        assert error.errno == errno.ENOSPC
    try:
        yield
    finally:
        path.unlink()


@contextmanager
def _no_file_may_grow(service):
    def limit(size):
        for pid in service.processes():
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, hard))

    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    limit(0)
    try:
        yield
    finally:
        limit(soft)
