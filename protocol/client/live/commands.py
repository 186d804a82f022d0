"""`sbf-device run` and `sbf-device bridge`. Each loads its sources only when it starts."""

import os
import re
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from protocol.client import addresses
from protocol.client.device import Device
from protocol.client.errors import DeviceError, printable
from protocol.client.live import receivers
from protocol.client.live.latest_fix import Latest
from protocol.client.live.owner_messages import Notes
from protocol.client.live.reporting import Reporter, keep_reporting

_GPSD_PORT, _BRIDGE_PORT = 2947, 8765
_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400}


def _seconds(_: click.Context, __: click.Parameter, text: str) -> float:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd]?)", text)
    if not found or not float(found[1]):
        raise click.BadParameter("Give a time above 0, such as 90s, 30m, 12h or 3d.")
    return float(found[1]) * _UNITS[found[2]]


def _max_age(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    text = "How long a fix is reported when no newer one comes."
    return click.option(
        "--max-age",
        default=default,
        show_default=True,
        metavar="TIME",
        callback=_seconds,
        help=text,
    )


@click.command()
@click.option(
    "--gpsd",
    is_flag=False,
    flag_value="localhost",
    metavar="[HOST:PORT]",
    help=f"Read from gpsd, by default at localhost:{_GPSD_PORT}.",
)
@click.option("--nmea", metavar="DEVICE", help="Read NMEA from a serial port, a pipe or a file.")
@click.option(
    "--baud", type=click.IntRange(1), metavar="RATE", help="Default: try the usual rates in turn."
)
@_max_age("60s")
@click.pass_obj
def run(folder: Path, gpsd: str | None, nmea: str | None, baud: int | None, max_age: float) -> None:
    """Report on the clock from a receiver, or from lat,lon[,accuracy] lines on stdin."""
    if gpsd is not None and nmea is not None:
        raise DeviceError("Give --gpsd or --nmea, not both.")
    if baud and nmea is None:
        raise DeviceError("--baud goes with --nmea.")
    latest = Latest(max_age, Notes())
    source: Callable[[], None] = partial(receivers.follow_stdin, latest)
    if gpsd is not None:
        source = partial(receivers.follow_gpsd, *_host_and_port(gpsd), latest)
    elif nmea is not None:
        source = receivers.nmea_follower(nmea, baud, latest)
    elif sys.stdin.isatty():
        latest.notes.say("Type lat,lon lines, or start again with --gpsd or --nmea.")
    _serve([source], [Reporter(Device(folder), latest)])


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    metavar="PORT",
    help=f"For HTTP. Default: {_BRIDGE_PORT}, or no HTTP with --mqtt.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--url", metavar="URL", help="Where phones reach the bridge, if not at --host.")
@click.option(
    "--device",
    "folders",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="An enrolled device, in place of --dir. Repeat it for a household.",
)
@click.option(
    "--mqtt",
    envvar="SBF_MQTT_URL",
    show_envvar=True,
    metavar="URL",
    help="A broker that OwnTracks publishes to, as mqtts://USER:PASSWORD@HOST.",
)
@click.option(
    "--topic", "topics", multiple=True, help="As owntracks/anna/phone. One for each device."
)
@click.option("--mqtt-ca", type=click.Path(path_type=Path), help="The broker's own authority.")
@_max_age("24h")
@click.option("--new-secret", is_flag=True, help="Replace the addresses; the old ones stop.")
@click.option("--show-setup", is_flag=True, help="Show QR codes even if stderr is no terminal.")
@click.pass_obj
def bridge(
    folder: Path,
    /,
    folders: Sequence[Path],
    mqtt: str | None,
    topics: Sequence[str],
    mqtt_ca: Path | None,
    max_age: float,
    **http: Any,
) -> None:
    """Report on the clock from a tracker app. A bridge sees positions, so run it yourself."""
    folders = [one.expanduser() for one in folders or [folder]]
    if len({one.resolve() for one in folders}) < len(folders):
        raise DeviceError("A folder is given twice; each device has its own.")
    _check_topics(topics, len(folders) if mqtt else 0)
    reporters = [_reporter(one, max_age, is_named=len(folders) > 1) for one in folders]
    latests = [reporter.latest for reporter in reporters]
    key = os.fsencode(os.environ.get("SBF_OWNTRACKS_KEY", "")) or None
    sources = []
    if mqtt:
        from protocol.client.live.mqtt import Subscriber

        by_topic = dict(zip(topics, latests, strict=True))
        sources.append(Subscriber(mqtt, mqtt_ca, by_topic, key).serve)
    if not mqtt or http["port"] is not None:
        sources.append(_listen(dict(zip(folders, latests, strict=True)), key, **http))
    _serve(sources, reporters)


def _reporter(folder: Path, max_age: float, is_named: bool) -> Reporter:
    notes = Notes(f"{printable(folder)}: " if is_named else "")
    return Reporter(Device(folder), Latest(max_age, notes))


def _check_topics(topics: Sequence[str], wanted: int) -> None:
    if topics and not wanted:
        raise DeviceError("--topic goes with --mqtt.")
    if len(topics) != wanted or len(set(topics)) != wanted:
        raise DeviceError("Give each device a --topic of its own, such as owntracks/anna/phone.")
    if not all(re.fullmatch("[^+#]{1,1000}", topic) for topic in topics):
        raise DeviceError("A topic names one phone in full; + or # would mix several.")


def _listen(
    by_folder: dict[Path, Latest],
    key: bytes | None,
    host: str,
    port: int | None,
    url: str | None,
    new_secret: bool,
    show_setup: bool,
) -> Callable[[], None]:
    from protocol.client.live import listener, pairing

    if url is not None and not addresses.is_usable(url):
        raise DeviceError("Write --url as https://HOST or http://HOST:PORT.")
    listening = listener.bound(host, _BRIDGE_PORT if port is None else port)
    base = url.rstrip("/") if url else _own_url(*listening.getsockname()[:2])
    if addresses.is_exposed(base):
        Notes().say("Plain http shows positions to the network. Use a VPN, or https by a proxy.")
    is_shown, by_secret = show_setup or sys.stderr.isatty(), {}
    for folder, latest in by_folder.items():
        by_secret[secret := pairing.secret_for(folder, new_secret)] = latest
        if is_shown:
            latest.notes.say(pairing.instructions(f"{base}/{secret}"))
        click.echo(f"{base}/{secret}" + (f"\t{folder}" if len(by_folder) > 1 else ""))
    if not is_shown:
        Notes().say(pairing.instructions(None))
    return partial(listener.Listener(by_secret, key).serve, listening)


def _own_url(host: str, port: int) -> str:
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
        Notes().say(f"If phones do not know this machine as {host}, give its address with --url.")
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _host_and_port(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[([0-9a-fA-F:]+)\]|([\w.-]*))(?::([0-9]{1,5}))?", text)
    if not found or (found[2] or "").isdigit() or not 0 < int(found[3] or _GPSD_PORT) < 65_536:
        raise DeviceError(f"Write --gpsd as HOST or HOST:PORT, such as localhost:{_GPSD_PORT}.")
    return found[1] or found[2] or "localhost", int(found[3] or _GPSD_PORT)


def _serve(sources: Sequence[Callable[[], None]], reporters: Sequence[Reporter]) -> None:
    """A source that breaks ends the command with a failure, so that it can be started again."""
    broken = []

    def follow(source: Callable[[], None]) -> None:
        try:
            source()
        except Exception as error:  # its message could quote a position
            broken.append(type(error).__name__)
        for reporter in reporters:
            reporter.source_ended.set()

    for source in sources:
        threading.Thread(target=follow, args=(source,), daemon=True).start()
    if not keep_reporting(reporters):
        raise click.exceptions.Exit(1)
    if broken:
        raise DeviceError(f"Reading positions failed with {broken[0]}; start the command again.")
