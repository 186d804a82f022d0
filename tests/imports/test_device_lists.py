import io

import openpyxl
import pytest

from areas.common.errors import Refusal
from areas.imports.device_lists import read_file, read_pasted

FLEET = [("Van 1", "North"), ("Van 2", "North"), ("Zoë", "")]


def pairs(found):
    return [(entry.name, entry.group) for entry in found.entries]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        "name,group\nVan 1,North\nVan 2,North\nZoë,\n".encode(),
        "Van 1,North\r\nVan 2,North\r\n\r\nZoë".encode("cp1252"),
        "sep=;\nVan 1;North\nVan 2;North\nZoë;".encode("utf-8-sig"),
        "Fleet\n\nGroup\tNo\tVehicle\nNorth\t1\tVan 1\nNorth\t2\tVan 2\n\t3\tZoë".encode("utf-16"),
        "Callsign,Group\nVan 1,North\nVan 2,North\nZoë,".encode(),
        "```csv\nVan 1,North\nVan 2,North\nZoë,\n```\n".encode(),
        workbook(Fleet=FLEET),
        workbook(Notes=[["Ask Ann"]], Fleet=[["Our vans"], [], ["Device name", "Group"], *FLEET]),
    ],
    ids=range(8),
)
def test_a_list_reads_the_same_however_it_was_saved(data):
    assert pairs(read_file(io.BytesIO(data))) == FLEET


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#1\n#2", [("#1", ""), ("#2", "")]),
        ("Van 1\nSmith, John\n", [("Van 1", ""), ("Smith, John", "")]),
        ("name\nVan 1\nSmith, John\n", [("Van 1", ""), ("Smith, John", "")]),
        ("Van 1\tNorth\nVan 2\tNorth\nZoë", FLEET),
        ("Van 1, North\nVan 2, North\nZoë", FLEET),
        ('"Big" Al\n\'=1+1', [('"Big" Al', ""), ("=1+1", "")]),
    ],
)
def test_pasted_names_stay_whole(text, expected):
    assert pairs(read_pasted(text)) == expected


def test_a_trailing_comma_is_no_part_of_a_name():
    assert pairs(read_file(io.BytesIO(b"name,\nVan 1,\n"))) == [("Van 1", "")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"1,Van 1\n2,Van 2\n3,Van 3", "may not be a group"),
        (b"Van 1,Ford,2019\nVan 2,Ford,2020", "3 columns and no header"),
        (b"Callsign\nV1\nV2\nV3", '"Callsign" may be a title'),
        (b"Ann\nSmith, John\nBo", "may be part of a name"),
        (b"name,Name\na,b", "Two columns"),
        (b'name,group\n"Van 1,North\nVan 2,', "Line 2: .*unclosed quote"),
        (b'{"devices": []}', "not a table"),
        (b"van\n" * 5000, "At most 1,000"),
        (workbook(A=FLEET, B=FLEET), "could each be the list"),
    ],
    ids=range(9),
)
def test_a_doubtful_list_is_refused_with_its_cause(data, cause):
    with pytest.raises(Refusal, match=cause):
        read_file(io.BytesIO(data))
