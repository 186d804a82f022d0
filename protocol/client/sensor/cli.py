"""The `sbf-sensor` command. Results go to stdout and problems to stderr; neither names anyone."""

import codecs
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import click

from protocol.client.commands import folder_group, run_command
from protocol.client.errors import DeviceError, as_device_error
from protocol.client.sensor import Replayed, Sensor, Sent, Terms
from protocol.formats.sightings import LONGEST_IDENTIFIER, MOST_BYTES, parse_sightings
from protocol.formats.times import DATE_ORDERS, parse_zone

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
        _note(f"Counting; a sketch is released every {_period(sensor.status().terms)}.")
        sensor.run(_lines(sys.stdin.fileno()), stop, _tell)
        _note("Stopped." if stop.is_set() else "The input has ended.")
        if sensor.status().has_checkpoint:
            _note("This period is saved: 'run' resumes it, or 'flush' sends it once it has ended.")


@cli.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--date-order",
    type=click.Choice(DATE_ORDERS, case_sensitive=False),
    help="How to read a date such as 04/05/2026.",
)
@click.option(
    "--time-zone", metavar="ZONE", help="For times without one, as Europe/Brussels. Default: UTC."
)
@click.option("--encoding", metavar="NAME", help="As windows-1250. Default: detected.")
@click.option("--id-column", metavar="COLUMN", help="The column that holds the identifier.")
@click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="Keep only these rows.")
@click.pass_obj
def replay(
    folder: Path, /, file: BinaryIO, time_zone: str | None, where: Sequence[str], **options: Any
) -> None:
    """Release the ended periods of a CSV file of past sightings."""
    with as_device_error("--time-zone: "):
        zone = None if time_zone is None else parse_zone(time_zone)
    with Sensor(folder) as sensor, as_device_error():
        data = file.read(MOST_BYTES + 1)
        sightings = parse_sightings(data, zone=zone, where=_conditions(where), **options)
        for notice in sightings.notices:
            _note(notice)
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
