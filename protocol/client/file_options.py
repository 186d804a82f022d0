"""What both `replay` commands share: the options that set a reading, and showing it."""

import sys
from collections.abc import Callable, Collection, Iterable
from datetime import tzinfo

import click

from protocol.client.errors import as_device_error
from protocol.formats.columns import IGNORE
from protocol.formats.option_names import with_flags
from protocol.formats.times import DATE_ORDERS, parse_zone

_Command = Callable[..., None]


def file_options(roles: Collection[str]) -> Callable[[_Command], _Command]:
    """Gives a command `columns`, `date_order`, `encoding`, `time_zone` and `dry_run`."""
    known = ", ".join([*roles, IGNORE])

    def columns(_: click.Context, __: click.Parameter, texts: Iterable[str]) -> dict[str, str]:
        found: dict[str, str] = {}
        for role, _sign, title in (text.partition("=") for text in texts):
            if role not in (*roles, IGNORE) or not title:
                raise click.BadParameter(f"Give ROLE=TITLE, where ROLE is one of {known}.")
            if found.setdefault(title, role) != role:
                raise click.BadParameter("A column can have only one role.")
        return found

    options = (
        click.option("--dry-run", is_flag=True, help="Show how the file is read, and stop."),
        click.option(
            "--column",
            "columns",
            metavar="ROLE=TITLE",
            multiple=True,
            callback=columns,
            help=f"What a column holds; its title may be a number, as #3. Roles: {known}.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(DATE_ORDERS, case_sensitive=False),
            help="How to read a date such as 04/05/2026.",
        ),
        click.option("--encoding", metavar="NAME", help="As windows-1250. Default: detected."),
        click.option(
            "--time-zone",
            metavar="ZONE",
            callback=_zone,
            help="For times without one, as Europe/Brussels. Default: UTC.",
        ),
    )

    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def show_reading(
    sentences: Iterable[str], first: Callable[[bool], str], notices: Iterable[str]
) -> None:
    """On stderr, since scripts read stdout.

    `first` describes the first row, and is told whether stderr is a terminal. Anything else may
    be a log, and must get no position and no identifier.
    """
    for line in (*sentences, first(sys.stderr.isatty()), *map(with_flags, notices)):
        click.echo(line, err=True)


def _zone(_: click.Context, __: click.Parameter, text: str | None) -> tzinfo | None:
    with as_device_error("--time-zone: "):
        return None if text is None else parse_zone(text)
