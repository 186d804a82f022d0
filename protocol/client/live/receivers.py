"""The sources of `sbf-device run`: gpsd, an NMEA receiver, and lines on stdin.

They are live, so a fix is as old as its arrival, whatever date the receiver believes in.
"""

import os
import re
import socket
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NoReturn

from protocol.client.live.latest_fix import Latest
from protocol.errors import ProtocolError
from protocol.extras import needs_extra
from protocol.formats import gpsd
from protocol.formats.fixes import SourceFix, source_fix
from protocol.formats.tracks import parse_position

_RETRY = 1
_PAUSE = 0.2
_GPSD_SILENCE = 30
_LONGEST_LINE = 65_536
_BAUDS = (9600, 4800, 38400, 115200, 19200, 57600)
_BAUD_TRIAL = 3
_FRESH_FILE, _FILE_TAIL = 10, 4096


def follow_gpsd(host: str, port: int, latest: Latest) -> NoReturn:
    def attempt() -> None:
        with socket.create_connection((host, port), _GPSD_SILENCE) as connection:
            connection.sendall(gpsd.WATCH)
            # With no receiver gpsd is silent; asking anew makes it look for one again.
            with suppress(TimeoutError):
                for line in _lines(iter(lambda: connection.recv(4096), b"")):
                    with suppress(ProtocolError):
                        _offer(latest, [gpsd.parse_report(line)])

    _for_ever(attempt, f"gpsd at {host}:{port}", latest)


def nmea_follower(path: str, baud: int | None, latest: Latest) -> Callable[[], NoReturn]:
    """Fails at once if the extra is missing."""
    with needs_extra("nmea"):
        import serial

        from protocol.formats.nmea import Decoder

    def from_port() -> Iterator[bytes]:
        with serial.Serial(path, baud or _BAUDS[0], timeout=_PAUSE) as port:
            heard, since = b"", time.monotonic()
            while True:
                yield (chunk := port.read(port.in_waiting or 1))
                heard = heard[-200:] + chunk
                if not heard or re.search(rb"\$[A-Z]{4,5},[ -~]*\*[0-9A-F]{2}", heard):
                    heard, since = b"", time.monotonic()
                elif baud is None and time.monotonic() - since > _BAUD_TRIAL:
                    port.baudrate = _BAUDS[(_BAUDS.index(port.baudrate) + 1) % len(_BAUDS)]
                    heard = b""

    def attempt() -> None:
        is_port = os.name == "nt" and not os.path.isfile(path)
        is_port = is_port or stat.S_ISCHR(os.stat(path).st_mode)
        decoder = Decoder()
        for line in _lines(from_port() if is_port else _from_file(path)):
            _offer(latest, decoder.feed(line) if line else decoder.pause())
            if decoder.damaged:
                latest.notes.say("Sentences with a wrong or missing checksum are ignored.")

    return lambda: _for_ever(attempt, path, latest)


def follow_stdin(latest: Latest) -> None:
    # Not sys.stdin, whose lock would be held by this thread when the command ends.
    for line in _lines(iter(lambda: os.read(0, 4096), b"")):
        try:
            _offer(latest, [_typed(line)] if line.strip() else [])
        except ProtocolError as error:
            latest.notes.say(f"A line was ignored. {error}")


def _typed(line: str) -> SourceFix | None:
    if len(parts := line.lstrip("\ufeff").split(",")) not in (2, 3):
        raise ProtocolError("Write lat,lon or lat,lon,accuracy, with decimal points.")
    return source_fix(*parse_position(parts[0], parts[1]), *(part.strip() for part in parts[2:]))


def _offer(latest: Latest, found: Iterable[SourceFix | None]) -> None:
    latest.offer(one._replace(time=None) for one in found if one)


def _for_ever(attempt: Callable[[], None], source: str, latest: Latest) -> NoReturn:
    while True:
        try:
            attempt()
        except Exception as error:  # an unplugged port also raises termios.error and the like
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number and number > 0 else type(error).__name__
            latest.notes.say(f"{source} cannot be read ({cause}); trying again every second.")
        time.sleep(_RETRY)


def _from_file(path: str) -> Iterator[bytes]:
    """Follows a pipe or a growing file, until it is replaced or cut short."""
    with open(os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0)), "rb", 0) as stream:
        opened = os.fstat(stream.fileno())
        if is_file := stat.S_ISREG(opened.st_mode):
            # What was written long ago says nothing of where the vehicle is now.
            is_fresh = time.time() - opened.st_mtime < _FRESH_FILE
            stream.seek(max(0, opened.st_size - (_FILE_TAIL if is_fresh else 0)))
        while True:
            yield (chunk := stream.read(4096) or b"")
            if not chunk:
                time.sleep(_PAUSE)
                now = os.stat(path)
                if now.st_ino != opened.st_ino or (is_file and now.st_size < stream.tell()):
                    return


def _lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """An empty chunk is a pause, and gives an empty line. No other line is empty."""
    rest = b""
    for chunk in chunks:
        *lines, rest = re.split(rb"[\r\n]", rest + chunk)
        rest = rest[:_LONGEST_LINE]
        yield from (line.decode(errors="replace") for line in lines if line)
        if not chunk:
            yield ""
    yield rest.decode(errors="replace")
