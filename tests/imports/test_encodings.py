import io
import json
import subprocess
import sys

import pytest

from areas.common.errors import Refusal
from areas.imports.device_lists import read_file
from areas.imports.features import Options
from areas.imports.plans import prepare
from areas.imports.readers import codepages
from protocol.errors import ProtocolError
from protocol.formats.sightings import parse_sightings
from protocol.formats.text import decode
from protocol.formats.tracks import parse_track

POINT = {"type": "Point", "coordinates": [13.37, 49.74]}
FILES = {
    "csv": "name,lat,lon\nBrno,49.2,16.6\nPlzeň,49.74,13.37\n",
    "geojson": json.dumps(
        {"type": "Feature", "properties": {"name": "Plzeň"}, "geometry": POINT}, ensure_ascii=False
    ),
    "yaml": "- name: Plzeň\n  lat: 49.74\n  lon: 13.37\n",
    "kml": "<kml><Placemark><name>Plzeň</name><Point><coordinates>13.37,49.74</coordinates>"
    "</Point></Placemark></kml>",
    "gpx": '<gpx><wpt lat="49.74" lon="13.37"><name>Plzeň</name></wpt></gpx>',
}
SIGHTINGS = "time,id\n2026-05-04 12:00,Plzeň\n"


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    ("saved_as", "given", "name", "named"),
    [
        ("cp1250", None, "Plzeò", "Windows-1252"),
        ("cp1250", "cp1250", "Plzeň", "Windows-1250"),
        ("utf-8", None, "Plzeň", None),
        ("utf-8-sig", "cp1250", "Plzeň", None),
        ("utf-16", "cp1250", "Plzeň", "UTF-16"),
    ],
)
def test_every_format_is_decoded_alike_and_says_how(db, kind, saved_as, given, name, named):
    plan = prepare("towns", FILES[kind].encode(saved_as), "f", Options(radius=100, encoding=given))
    assert plan.added[-1].name == name
    said = [line for line in plan.readings[0].sentences() if line.startswith("Encoding")]
    assert said == ([f'Encoding: {named}, in which a name reads "{name}".'] if named else [])
    assert any("encoding option" in note.reason for note in plan.notes) == (name != "Plzeň")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "unicode_escape", "idna", "rot13", "a\0"])
def test_a_codec_that_is_not_for_text_files_is_refused_everywhere(db, encoding):
    for read in (
        lambda: prepare(
            "towns", FILES["geojson"].encode("utf-16"), "f", Options(encoding=encoding)
        ),
        lambda: prepare("towns", b"PK\x05\x06", "f", Options(encoding=encoding)),
        lambda: read_file(io.BytesIO(b"Van 1"), encoding),
        lambda: parse_track(b"$GPRMC,", encoding=encoding),
        lambda: parse_sightings(SIGHTINGS.encode("utf-8-sig"), encoding=encoding),
    ):
        with pytest.raises((Refusal, ProtocolError), match="not known as one for text files"):
            read()


@pytest.mark.parametrize(
    "form", ["{}", "name\n{}\n", "50.1,4.2\n{}", "\x1e{}", "coding: cp1252 {}"]
)
@pytest.mark.parametrize("name", ["É", "Zoë", "ÇÃO", "½ ¼ ¾", "Île-de-Ré", "50°50'N ±3 m²"])
def test_short_text_is_never_taken_for_another_encoding(form, name):
    text = form.format(name)
    for saved_as in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        assert decode(text.encode(saved_as)).text == text


def test_a_choice_holds_for_bytes_that_are_utf_8_by_chance():
    assert decode("学校".encode("gbk"), "gbk").text == "学校"


@pytest.mark.parametrize("data", [b"\xef\xbb\xbfcaf\xe9", b"ab\x81", b"ab\0c"])
def test_bytes_that_fit_no_encoding_are_refused(data):
    with pytest.raises(ProtocolError, match="not a text file"):
        decode(data)


def test_a_shapefile_may_cut_a_letter_in_two_but_keeps_a_whole_one():
    texts = ["aНазвание".encode()[:10], "Город".encode()]
    assert codepages.readings(texts, b"UTF-8", b"", None) == (["aНазв", "Город"], "UTF-8")
    assert codepages.readings([b"Grand caf\xe9"], b"", b"", None) == (
        ["Grand café"],
        "Windows-1252",
    )


def test_devices_tracks_and_sightings_name_their_encoding():
    devices = read_file(io.BytesIO("name\nVan\nPlzeň".encode("cp1250")), "cp1250")
    assert devices.notes == ['Encoding: Windows-1250, in which a name reads "Plzeň".']
    track = parse_track(FILES["csv"].encode("cp1250"), encoding="cp1250")
    assert "Encoding: Windows-1250." in track.reading
    assert "Encoding: Windows-1252." in parse_sightings(SIGHTINGS.encode("cp1250")).reading


def test_a_command_that_reads_no_file_does_not_load_the_library():
    code = "import sys, protocol.client.cli; sys.exit('charset_normalizer' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
