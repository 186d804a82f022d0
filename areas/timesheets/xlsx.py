"""Writing long tables into a workbook.

openpyxl makes the workbook: its styles, column widths and headings. The rows below the headings
are put in here as text, because openpyxl builds an object for each cell, and so takes many
seconds over a month of a large fleet.
"""

import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

MOST_ROWS = 1_048_575
"""Below the heading."""
EMPTY = "<c/>"
_ROWS_A_BLOCK = 5000
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_UNFIT = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Heading(NamedTuple):
    title: object
    width: float
    number_format: str = ""
    """Of a title that is a date. Any format sets the title to the right, above numbers."""


def text(value: str, style: int = 0) -> str:
    """A cell that is text whatever it looks like."""
    plain = escape(_LIKE_AN_ESCAPE.sub("_x005F_", _UNFIT.sub(" ", value)))
    styled = f' s="{style}"' if style else ""
    spaced = ' xml:space="preserve"' if plain != plain.strip() else ""
    return f'<c{styled} t="inlineStr"><is><t{spaced}>{plain}</t></is></c>'


def number(value: float, style: int) -> str:
    return f'<c s="{style}"><v>{value}</v></c>'


def serial(wall_clock: Any) -> Any:
    """Seconds since 1970 on the wall's clock, as a spreadsheet's date and time."""
    return wall_clock / 86_400 + 25_569


class Book:
    def __init__(self) -> None:
        self._book = Workbook()
        self._styled = self._book.active
        self._book.remove(self._styled)
        self._tables: list[tuple[Any, str, Iterable[str]]] = []

    def style(self, number_format: str = "General", *, bold: bool = False) -> int:
        cell = Cell(self._styled)
        cell.number_format = number_format
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        return int(cell.style_id)

    def add(
        self,
        title: str,
        headings: Sequence[Heading],
        rows: Iterable[str],
        count: int,
        footer: str = "",
    ) -> None:
        """Each of the `count` rows is its cells, joined. Sorting them leaves the footer alone."""
        page = self._book.create_sheet(title)
        for column, heading in enumerate(headings, 1):
            cell = page.cell(1, column, heading.title)
            cell.font = Font(name="Calibri", size=11, bold=True)
            if heading.number_format:
                cell.number_format = heading.number_format
                cell.alignment = Alignment(horizontal="right")
            page.column_dimensions[cell.column_letter].width = heading.width
        last = get_column_letter(len(headings))
        extent = f"A1:{last}{count + 1}"
        page.freeze_panes, page.print_title_rows, page.auto_filter.ref = "B2", "1:1", extent
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr.fitToPage = True
        if footer:
            # Without the empty row, Excel would take the footer into the filter.
            extent, rows = f"A1:{last}{count + 3}", chain(rows, ["", footer])
        self._tables.append((page, extent, rows))

    def to_bytes(self) -> bytes:
        bare, full = io.BytesIO(), io.BytesIO()
        self._book.save(bare)
        tables = {page.path[1:]: (extent, rows) for page, extent, rows in self._tables}
        with ZipFile(bare) as source, ZipFile(full, "w", ZIP_DEFLATED, compresslevel=1) as target:
            for name in source.namelist():
                with target.open(name, "w") as part:
                    if name in tables:
                        part.writelines(_filled(source.read(name).decode(), *tables[name]))
                    else:
                        part.write(source.read(name))
        return full.getvalue()


def _filled(page: str, extent: str, rows: Iterable[str]) -> Iterable[bytes]:
    page = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="{extent}"', page)
    head, tail = page.split("</sheetData>")
    yield head.encode()
    numbered = enumerate(rows, 2)
    while block := [f'<row r="{n}">{cells}</row>' for n, cells in islice(numbered, _ROWS_A_BLOCK)]:
        yield "".join(block).encode()
    yield f"</sheetData>{tail}".encode()
