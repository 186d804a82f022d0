"""The `sbf-sensor` command. Results go to stdout and problems to stderr.

Neither names anyone, except that `replay` shows a file's first identifier to a terminal.
"""

import codecs
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import click

from protocol.client.commands import folder_group, run_command
from protocol.client.errors import DeviceError
from protocol.client.file_options import file_options, show_reading
from protocol.client.sensor import Replayed, Sensor, Sent, Terms
from protocol.errors import ProtocolError
from protocol.formats.columns import SIGHTING
from protocol.formats.columns.reading import quoted
from protocol.formats.option_names import with_flags
from protocol.formats.sightings import (
    LONGEST_IDENTIFIER,
    MOST_BYTES,
    Sightings,
    canonical,
    kind_of,
    parse_sightings,
)

_WAIT = 60
_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))

cli = folder_group(
    "sbf-sensor",
    "SBF_SENSOR_DIR",
    "Count the people at a place, without storing or sending who they are.",
    keeps="its token and its sketches",
)


def main(args: Sequence[str] | None = None) -> None:
    run_command(cli, args)


@cli.command()
@click.argument("link")
@click.option("--max-epsilon", type=float, metavar="E", help="Refuse an ε above this.")
@click.option("--force", is_flag=True, help="Replace an enrolled sensor.")
@click.pass_obj
def enrol(folder: Path, link: str, max_epsilon: float | None, force: bool) -> None:
    """Spend a sensor link, and show what the provider will learn."""
    with Sensor.enrol(link, folder, max_epsilon=max_epsilon, force=force) as sensor:
        terms = sensor.status().terms
        click.echo(f"Enrolled as {terms.sensor} for {terms.area} at {terms.server}.")
        click.echo(
            f"The provider gets one noisy sketch every {_period(terms)}, at ε = {terms.epsilon:g}, "
            f"and no identifier. A person seen in n periods spends n times that ε."
        )


@cli.command()
@click.pass_obj
def run(folder: Path) -> None:
    """Count identifiers from standard input, one per line, and release each period."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # nohup asks that a hang-up be ignored.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    with Sensor(folder) as sensor:
        # No line is shown, even to a terminal: that would tell when someone came.
        _note("Each whole line is read as one identifier.")
        _note(f"Counting; a sketch is released every {_period(sensor.status().terms)}.")
        sensor.run(_lines(sys.stdin.fileno()), stop, _tell)
        _note("Stopped." if stop.is_set() else "The input has ended.")
        if sensor.status().has_checkpoint:
            _note("This period is saved: 'run' resumes it, or 'flush' sends it once it has ended.")


@cli.command()
@click.argument("file", type=click.File("rb"))
@file_options(SIGHTING)
@click.option("--id-column", metavar="COLUMN", help="The column that holds the identifier.")
@click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="Keep only these rows.")
@click.pass_obj
def replay(
    folder: Path, /, file: BinaryIO, dry_run: bool, where: Sequence[str], **options: Any
) -> None:
    """Release the ended periods of a CSV file of past sightings."""
    options |= {"zone": options.pop("time_zone"), "where": _conditions(where)}
    with Sensor(folder) as sensor:
        name = sensor.status().terms.sensor
        try:
            sightings = parse_sightings(file.read(MOST_BYTES + 1), sensor_name=name, **options)
        except ProtocolError as error:
            raise DeviceError(with_flags(str(error))) from None
        show_reading(sightings.reading, partial(_first_sighting, sightings), sightings.notices)
        if dry_run:
            click.echo("Nothing was released.")
            return
        _summarise(sensor.replay(sightings.rows))
        _finish(sensor.flush(_WAIT), must_empty=False)


@cli.command()
@click.pass_obj
def flush(folder: Path) -> None:
    """Send the queued sketches. Fails if any is left."""
    with Sensor(folder) as sensor:
        _finish(sensor.flush(_WAIT), must_empty=True)


@cli.command()
@click.pass_obj
def status(folder: Path) -> None:
    """Show the terms and the queue, without using the network."""
    with Sensor(folder) as sensor:
        now = sensor.status()
    terms = now.terms
    click.echo(f"Sensor: {terms.sensor}\nArea: {terms.area}\nServer: {terms.server}")
    click.echo(f"Folder: {folder}\nPeriod: {_period(terms)}\nε of a sketch: {terms.epsilon:g}")
    click.echo(f"Periods released: {now.released}\nSketches queued: {now.queued}")
    click.echo(f"Checkpoint: {'saved' if now.has_checkpoint else 'none'}")


def _lines(descriptor: int) -> Iterator[str]:
    """Unbuffered: Python cannot exit cleanly while a thread waits inside sys.stdin."""
    decoder, rest = codecs.getincrementaldecoder("utf-8")("surrogateescape"), ""
    while piece := os.read(descriptor, 65_536):
        *lines, rest = re.split(r"[\r\n]", rest + decoder.decode(piece))
        yield from lines
        rest = rest[: 4 * LONGEST_IDENTIFIER]  # Still too long to be counted.
    yield rest + decoder.decode(b"", final=True)


def _conditions(where: Sequence[str]) -> dict[str, str]:
    conditions = dict(text.split("=", 1) for text in where if "=" in text)
    if len(conditions) != len(where):
        raise DeviceError("Write --where as COLUMN=VALUE, once for each column.")
    return conditions


def _first_sighting(sightings: Sightings, is_private: bool) -> str:
    """A log gets neither an identifier nor an exact count, which the noise is there to hide."""
    (time, identifier), line = sightings.rows[0], sightings.first_line
    start = f"The first sighting (line {line}): {time:%Y-%m-%d %H:%M:%S} UTC, {kind_of(identifier)}"
    if not is_private:
        return f"{start}. It is shown only on a terminal."
    count = len(set(map(canonical, {row.identifier for row in sightings.rows})))
    return f"{start}: {quoted(identifier)}. Different identifiers in all: {count:,}."


def _period(terms: Terms) -> str:
    unit, count = next((n, terms.period // size) for n, size in _UNITS if terms.period % size == 0)
    return unit if count == 1 else f"{count} {unit}s"


def _summarise(replayed: Replayed) -> None:
    click.echo(f"Periods released: {replayed.released}.")
    if replayed.already_released:
        _note(f"Periods left out because they were released before: {replayed.already_released}.")
    if replayed.not_ended:
        _note(f"Periods left out because they have not ended: {replayed.not_ended}. Replay later.")


def _tell(result: Sent) -> None:
    for problem in result.refused:
        _note(problem)
    if result.sent:
        _note(f"Sketches sent: {result.sent}.")


def _finish(result: Sent, must_empty: bool) -> None:
    for problem in filter(None, (*result.refused, result.problem)):
        _note(problem)
    click.echo(
        f"Sketches sent: {result.sent}, refused: {len(result.refused)}, queued: {result.queued}."
    )
    if result.refused or (must_empty and result.queued):
        raise click.exceptions.Exit(1)


def _note(message: str) -> None:
    click.echo(message, err=True)
