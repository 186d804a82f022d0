"""The `sbf-device` command. Results go to stdout; progress and problems to stderr."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from protocol.client import words
from protocol.client.clock import Moment
from protocol.client.commands import folder_group, run_command
from protocol.client.device import Device
from protocol.client.errors import DeviceError, NoFilterYet, as_device_error
from protocol.client.file_options import file_options, show_reading
from protocol.client.live.commands import bridge, run
from protocol.client.replay import Fix, Playback, batches, first_point, read_track, schedule
from protocol.client.sending import Result, joined
from protocol.client.store import Store
from protocol.client.terms import Limits, Terms
from protocol.formats.columns import METRES, ORDERS, TRACK, Choices
from protocol.formats.tracks import parse_position

_REPLAY_WAIT = 60
_REPORT_DELAY = 0.25

cli = folder_group(
    "sbf-device",
    "SBF_DEVICE_DIR",
    "Tell a provider which of its areas you are in, without sending your position.",
    keeps="its token, filter and queue",
)
cli.add_command(run)
cli.add_command(bridge)


def main(args: Sequence[str] | None = None) -> None:
    run_command(cli, args)


def _limit_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, kind, unit, text in (
        ("--min-report-interval", float, "SECONDS", "Least time between reports on the clock."),
        ("--min-filter-interval", float, "SECONDS", "Least time between new filters."),
        ("--max-filter-bytes", int, "BYTES", "Largest filter to download."),
    ):
        command = click.option(name, type=kind, metavar=unit, help=text)(command)
    return command


@cli.command()
@click.argument("link")
@click.option("--force", is_flag=True, help="Replace an enrolled device, and discard its queue.")
@click.option("--yes", is_flag=True, help="Accept a relay or a witness without being asked.")
@click.option(
    "--witness", metavar="ADDRESS", help="Answer only filters that the witness there has signed."
)
@click.option("--name", help="With a join link, what the provider sees. Default: a random name.")
@_limit_options
@click.pass_obj
def enrol(
    folder: Path,
    /,
    link: str,
    force: bool,
    yes: bool,
    name: str | None,
    witness: str | None,
    **chosen: Any,
) -> None:
    """Spend an enrolment link, and show what the provider will learn."""

    def confirmed(question: str) -> bool:
        return yes or not sys.stdin.isatty() or click.confirm(question)

    def agree(terms: Terms, interval: float) -> bool:
        if not (terms.relay or terms.witness):
            return not Store(folder).get("pin") or confirmed("Enrol, and leave the witness?")
        click.echo(words.disclosure(terms, interval))
        if terms.witness and witness is None:
            click.echo(words.CHECK_THE_ADDRESS)
        return confirmed(f"Enrol, and {'use this relay' if terms.relay else 'trust this witness'}?")

    allowed = _changed(Limits(), chosen)
    with Device.enrol(
        link, folder, limits=allowed, force=force, agree=agree, name=name, witness=witness
    ) as device:
        now = device.status()
        done = "Asked to join" if now.awaiting_approval else "Enrolled"
        click.echo(f"{done} as {now.device} in {now.area_set} at {now.server}.")
        if name and not Store(folder).get("join"):
            _note("This link was made for one device, whose name the provider has chosen.")
        for line in Store(folder).get("introduction"):
            click.echo(line)
        if not (now.terms.relay or now.terms.witness):
            click.echo(words.disclosure(now.terms, device.report_interval))
        if now.awaiting_approval:
            click.echo(words.AWAITING_APPROVAL)
            return
        try:
            device.refresh()
        except NoFilterYet:
            _note("The first filter is not ready; the first report will fetch it.")
        except DeviceError as error:
            _note(f"No filter was {'taken' if now.terms.relay else 'downloaded'}. {error}")


@cli.command()
@click.option("--lat", required=True, metavar="DEGREES", help="Latitude, north positive.")
@click.option("--lon", required=True, metavar="DEGREES", help="Longitude, east positive.")
@click.option(
    "--accuracy",
    type=float,
    metavar="METRES",
    help="How far off the fix may be. One that is vaguer than the area set allows is not reported.",
)
@click.pass_obj
def report(folder: Path, lat: str, lon: str, accuracy: float | None) -> None:
    """Send one encrypted report, or queue it when offline."""
    with as_device_error():
        position = parse_position(lat, lon)
    with Device(folder) as device:
        tally = _Tally()
        tally.add(device.report(*position, accuracy=accuracy, delay=_REPORT_DELAY))
        tally.finish()


@cli.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--speed", type=float, metavar="X", help="Play as if live, X times as fast.")
@file_options(TRACK)
@click.option("--order", type=click.Choice(list(ORDERS)), help="Of a pair, or without a header.")
@click.option(
    "--hemisphere",
    type=click.Choice(["N", "S", "E", "W", "NE", "NW", "SE", "SW"], case_sensitive=False),
    help="Of degrees that have no sign or letter.",
)
@click.option("--accuracy-unit", type=click.Choice(list(METRES)), help="Default: the file's, or m.")
@click.pass_obj
def replay(folder: Path, /, file: Path, speed: float | None, dry_run: bool, **options: Any) -> None:
    """Report a GPX, CSV, NMEA or gpsd track, at once and with the file's times."""
    if speed is not None and not 0 < speed < math.inf:
        raise DeviceError("The speed must be a number above 0.")
    units = {"accuracy": unit} if (unit := options["accuracy_unit"]) else {}
    choices = Choices(options["columns"], options["order"], options["hemisphere"], units)
    track = read_track(
        file, options["date_order"], options["time_zone"], choices, options["encoding"]
    )
    show_reading(track.reading, partial(first_point, track), track.notices)
    if dry_run:
        click.echo("Nothing was sent.")
        return
    with Device(folder) as device:
        fixes, changes = schedule(track, _true_time(device))
        for notice in changes:
            _note(notice)
        tally = _send(device, fixes) if speed is None else _play(device, fixes, speed)
        tally.finish()


@cli.command()
@click.pass_obj
def flush(folder: Path) -> None:
    """Send the queued reports. Fails if any is left."""
    with Device(folder) as device:
        tally = _Tally()
        tally.add(device.flush())
        tally.finish(must_empty=True)


@cli.command()
@click.pass_obj
def status(folder: Path) -> None:
    """Show the enrolment, the filter and the queue, without using the network."""
    with Device(folder) as device:
        now = device.status()
        click.echo(f"Device: {now.device}\nArea set: {now.area_set}\nServer: {now.server}")
        click.echo(f"Folder: {folder}\nAgreed to: {now.terms}")
        if now.terms.witness:
            click.echo(words.witness_status(now.terms.witness))
        if now.awaiting_approval:
            click.echo(words.AWAITING_APPROVAL)
        if now.filter:
            click.echo(f"Reports go to: {now.relay or 'the provider, directly'}")
        if now.changed_terms:
            click.echo(f"Awaiting 'sbf-device consent': {now.changed_terms}")
        click.echo(f"Reporting interval: {device.report_interval:g} s")
        click.echo(f"Vaguest fix that is reported: {now.max_accuracy:g} m")
        if now.clock_offset:
            click.echo(words.clock(now.clock_offset))
        click.echo(f"Filter: {now.filter or 'none yet'}\nQueued: {words.reports(now.queued)}")
        click.echo(words.limits(device.limits))


@cli.command()
@click.option("--yes", is_flag=True, help="Accept without being asked.")
@click.pass_obj
def consent(folder: Path, yes: bool) -> None:
    """Show a change of suite, cell size or relay, and accept it."""
    with Device(folder) as device:
        if (terms := device.changed_terms()) is None:
            click.echo("Nothing needs consent.")
            return
        click.echo(f"This device agreed to {device.status().terms}. The provider asks for this:")
        click.echo(words.disclosure(terms, device.report_interval))
        if not (yes or click.confirm("Accept?")):
            kept = "goes on as before" if terms.relay else "keeps its old filter"
            raise DeviceError(f"Not accepted; the device {kept}.")
        device.consent(terms)
        click.echo(
            f"Accepted. The next report takes the new {'terms' if terms.relay else 'filter'}."
        )


@cli.command()
@_limit_options
@click.pass_obj
def limits(folder: Path, /, **chosen: Any) -> None:
    """Show or change what this device lets the server ask for."""
    with Device(folder) as device:
        device.limits = _changed(device.limits, chosen)
        click.echo(words.limits(device.limits))


class _Tally:
    """Adds up results, and says each problem once."""

    def __init__(self) -> None:
        self._total = Result()

    def add(self, result: Result) -> None:
        for problem in result.problems:
            if problem not in self._total.problems:
                _note(problem)
        self._total = joined(self._total, result)

    def finish(self, must_empty: bool = False) -> None:
        click.echo(words.outcome(self._total))
        if self._total.refused or (must_empty and self._total.queued):
            raise click.exceptions.Exit(1)


def _true_time(device: Device) -> datetime:
    """By the server's clock where this one is wrong, or a true track could seem to lie ahead."""
    with suppress(DeviceError):  # the first report meets the same problem, and says it
        device.changed_terms()
    return Moment.now().time - timedelta(seconds=device.status().clock_offset)


def _send(device: Device, fixes: list[Fix]) -> _Tally:
    tally, is_patient, left = _Tally(), True, len(fixes)
    with tqdm(total=len(fixes), unit=" points") as progress:
        for batch in batches(fixes):
            left -= len(batch)
            result = device.report_many(batch, wait=30 if is_patient else 0, more=left > 0)
            if is_patient:
                result = _waited_out(device, result, more=left > 0)
                # A relay that stays away is not waited for again at every batch.
                is_patient = not result.queued
            tally.add(result)
            progress.update(len(batch))
    return tally


def _waited_out(device: Device, result: Result, more: bool = False) -> Result:
    if not result.queued or device.status().relay is None:
        return result
    return joined(result, device.flush(wait=_REPLAY_WAIT, more=more))


def _play(device: Device, fixes: list[Fix], speed: float) -> _Tally:
    tally, playback = _Tally(), Playback(fixes, speed)
    if playback.is_instant:
        _note("All points have the same time, so they count as a second apart.")
    # Reporting nothing follows the filter: it waits for a first one, or fails before the start.
    tally.add(device.report_many([]))
    _note(f"Reporting every {device.report_interval:g} s.")
    with tqdm(total=len(fixes), unit=" points") as progress:

        def show(result: Result) -> None:
            tally.add(_waited_out(device, result) if playback.stop.is_set() else result)
            progress.update(playback.passed - progress.n)

        device.run(playback.locate, playback.stop, on_result=show)
    return tally


def _changed(old: Limits, chosen: dict[str, Any]) -> Limits:
    return replace(old, **{name: value for name, value in chosen.items() if value is not None})


def _note(message: str) -> None:
    tqdm.write(message, file=sys.stderr)
