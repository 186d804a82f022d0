"""The `sbfweb` command: Django's manage.py, with plain sentences for a broken set-up."""

import io
import os
import sys


def main() -> None:
    # Each side is imported only when it runs: a relay must never load the provider's settings.
    arguments = ["relay", "--help"] if sys.argv[1:3] == ["help", "relay"] else sys.argv[1:]
    if arguments[:1] == ["relay"]:
        from sbfweb.relay import command

        command.main(arguments[1:])
    else:
        _manage()


def _manage() -> None:
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line
    from django.db import OperationalError

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sbfweb.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # exports must not depend on the locale
    try:
        execute_from_command_line(["sbfweb", *sys.argv[1:]])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        from areas.common.commands import database_problem

        sys.exit(database_problem(error))
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except KeyboardInterrupt:
        sys.exit(130)
