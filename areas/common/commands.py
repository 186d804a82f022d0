"""What every command does: find a migrated database, and fail in one plain sentence."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from areas.common import garbage_collection
from areas.common.errors import Refusal
from protocol.errors import ProtocolError

_MIGRATION_LOCK = int.from_bytes(b"sbfweb")


class PlainCommand(BaseCommand):
    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            self.prepare()
            return super().execute(*args, **options)
        except (Refusal, ProtocolError) as error:
            raise CommandError(error) from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise CommandError(f"{where}{error.strerror or error}.") from None

    def prepare(self) -> None:
        migrate()

    def note(self, text: str) -> None:
        """Says something beside the result."""
        self.stderr.write(text, style_func=str)


def database_problem(error: Exception) -> str:
    reason = str(error).partition("\n")[0].removeprefix("connection failed: ").rstrip(".")
    if settings.SHARED_DATABASE:
        advice = "check DATABASE_URL, and that PostgreSQL is running"
    else:
        advice = f"check the data folder {settings.DATA_DIR} and the free space on its disk"
    return f"The database cannot be used ({reason}); {advice}."


def migrate() -> None:
    with open(settings.DATA_DIR / "migrate.lock", "w") as lock, migration_lock():
        fcntl.flock(lock, fcntl.LOCK_EX)
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            with garbage_collection.paused():  # a second of a first start
                call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def migration_lock() -> Iterator[None]:
    """Makes hosts that share a PostgreSQL take turns. A holder may take it again."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
