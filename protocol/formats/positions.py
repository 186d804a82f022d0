"""`lat,lon` lines to positions, all of them or none."""

from protocol.errors import ProtocolError
from protocol.formats.tables import LATITUDE_NAMES, LONGITUDE_NAMES, Row, find_column, rows
from protocol.formats.text import decode
from protocol.formats.tracks import parse_position


def parse_positions(data: bytes) -> list[tuple[float, float]]:
    table = list(rows(decode(data)))
    if not table:
        return []
    lat, lon = (find_column(table[0], names) for names in (LATITUDE_NAMES, LONGITUDE_NAMES))
    if lat is not None and lon is not None:
        return [_position(row, lat, lon) for row in table[1:]]
    if len(table[0].values) != 2:
        raise ProtocolError(f"Line {table[0].line}: Expected lat,lon, as in 50.8467,4.3525.")
    return [_position(row, 0, 1) for row in table]


def _position(row: Row, lat: int, lon: int) -> tuple[float, float]:
    try:
        return parse_position(row.values[lat], row.values[lon])
    except ProtocolError as error:
        raise ProtocolError(f"Line {row.line}: {error}") from None
