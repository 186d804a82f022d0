"""CSV in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def as_text(value: str) -> str:
    """An apostrophe before whatever a spreadsheet would run. `from_text` undoes it exactly."""
    return "'" + value if _FORMULA.match(value) else value


def from_text(value: str) -> str:
    return value[1:] if value.startswith("'") and _FORMULA.match(value) else value


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """One line at a time. Pass numbers as numbers: a string counts as users' text."""
    yield csv_line(header)
    yield from map(csv_line, rows)


def csv_line(row: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([as_text(item) if isinstance(item, str) else item for item in row])
    return line.getvalue().removesuffix("\r\n") + "\n"
