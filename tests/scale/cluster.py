"""Processes started one by one as docs/deploy.md says, each with a data folder as its "host"."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import httpx
import psycopg

from tests.e2e.service import Service, stop_with_the_tests, wait_for

KEY_SECRET = {"SBFWEB_KEY_SECRET": "a key secret that only the workers are given"}
CELERY = ("celery", "--app=tests.scale.watched")


class Cluster:
    def __init__(self, folder, servers):
        self.folder, self._processes = folder, {}
        self._shared = {**servers, "SBFWEB_FILES_DIR": str(folder / "files")}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes.values():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        print(self.logs())  # pytest shows them if a test failed

    def host(self, name, **environment):
        (self.folder / name).mkdir(exist_ok=True)
        return Service(self.folder / name, **self._shared, **environment)

    def start(self, name, arguments, descriptors=(), **environment):
        host = self.host(name, **environment)
        with (host.folder / "log").open("w") as log:
            self._processes[name] = subprocess.Popen(
                [sys.executable, "-m", *arguments],
                env=host.environment,
                cwd=host.folder,
                stdout=log,
                stderr=log,
                pass_fds=descriptors,
                start_new_session=True,
                preexec_fn=stop_with_the_tests,
            )
        return self._processes[name]

    def start_web(self, name, **environment):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            bind = f"--bind=fd://{listener.fileno()}"
            options = [bind, "--preload", "--workers=3", "--threads=2", "--no-control-socket"]
            self.start(
                name, ["gunicorn", "sbfweb.wsgi", *options], [listener.fileno()], **environment
            )
            return f"http://127.0.0.1:{listener.getsockname()[1]}"

    def start_worker(self, name, queue, **environment):
        options = [f"--queues={queue}", f"--hostname={name}", "--concurrency=1", "--without-mingle"]
        return self.start(name, [*CELERY, "worker", *options], **environment)

    def wait_until_ready(self, url, workers):
        assert httpx.get(f"{url}/healthz", timeout=90, trust_env=False).is_success
        wait_for(lambda: all(self.noted(name, "ready") for name in workers), "the workers")

    def query(self, sql):
        with psycopg.connect(self._shared["DATABASE_URL"], autocommit=True) as database:
            cursor = database.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def noted(self, name, what):
        """The lines that `watched` wrote on this host."""
        path = self.folder / name / what
        return path.read_text().splitlines() if path.exists() else []

    def logs(self):
        return "".join((self.folder / name / "log").read_text() for name in self._processes)
