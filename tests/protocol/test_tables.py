import pytest

from protocol.errors import ProtocolError
from protocol.formats.tables import Row, find_table
from protocol.formats.text import parse_degrees


def has_lat(row):
    return "lat" in row.values


@pytest.mark.parametrize(
    "text",
    [
        *("-33.51", "-33,51", "\u221233.51\u00a0", "33.51S", "s 33,51°", "33.51° S", "-3.351e1"),
        *("33°30'36\"S", "S 33° 30.6'", "-33:30:36", "33 30 36 S", "33º30\u203236\u2033 S"),
    ],
)
def test_degrees_are_read_however_they_are_typed(text):
    assert parse_degrees(text, "latitude") == pytest.approx(-33.51)


def test_sign_holds_below_one_degree():
    assert parse_degrees("-0°30'", "longitude") == -0.5


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "47E", "-47S", "N47S", "47°61'", "47°1.5'3\"", "47.1.2", "47 123"]
)
def test_doubtful_latitude_is_refused_without_repeating_it(text):
    with pytest.raises(ProtocolError, match="latitude") as error:
        parse_degrees(text, "latitude")
    assert "47" not in str(error.value)


@pytest.mark.parametrize("mark", ",;\t|")
@pytest.mark.parametrize("title", ["Stops; all, of them", "# lat", '"Best" stops', "lat"])
def test_header_is_found_under_a_title(mark, title):
    header, rows = find_table(f"{title}\r\n\r\nlat{mark}lon\r\n{mark}\r\n1{mark}2", has_lat)
    assert (header, list(rows)) == (Row(3, ["lat", "lon"]), [Row(5, ["1", "2"])])


def test_table_without_a_header_starts_after_its_comments():
    header, rows = find_table("# a, b\n1,5;2,5\n", has_lat)
    assert (header, list(rows)) == (None, [Row(2, ["1,5", "2,5"])])


def test_row_that_is_too_wide_is_an_error_unless_faults_are_kept():
    text = "lat,lon\n1,5,2,5\n1,2\n"
    with pytest.raises(ProtocolError, match="Line 2: There are 4 values"):
        list(find_table(text, has_lat)[1])
    kept = find_table(text, has_lat, keep_faults=True)[1]
    assert [bool(row.fault) for row in kept] == [True, False]
