"""The JSON lines of gpsd, whose TPV reports hold the fixes."""

import math

from protocol.errors import ProtocolError
from protocol.formats.fixes import SourceFix, number, parse_json, source_fix

WATCH = b'?WATCH={"enable":true,"json":true};\n'
_NO_FIX_MODES = (0, 1)
_FIX_MODES = (2, 3)  # in two dimensions, and in three


def parse_report(line: str) -> SourceFix | None:
    """None for any other line. gpspipe may put its own time before the JSON."""
    if "{" not in line:
        return None
    report = parse_json(line[line.index("{") :])
    if not report.keys() >= {"mode", "lat", "lon"} or report["mode"] in _NO_FIX_MODES:
        return None
    if report.get("class") != "TPV" or report["mode"] not in _FIX_MODES:
        raise ProtocolError("The line holds a position, but not as gpsd writes one.")
    accuracy = report.get("eph")
    if accuracy is None and "epx" in report and "epy" in report:
        accuracy = math.hypot(*(number(report[axis], "accuracy") for axis in ("epx", "epy")))
    return source_fix(report["lat"], report["lon"], accuracy, report.get("time"))
