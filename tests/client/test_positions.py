import pytest

from protocol.errors import ProtocolError
from protocol.formats.positions import parse_positions

TYPED = [
    *("50.85, -4.35", "50.85 -4.35", "50,85;-4,35", "50,85 -4,35", '"50,85","-4,35"'),
    *("(50.85, -4.35)", "50.85° N, 4.35° W", "N 50.85 W 4.35", "50.85\t-4.35"),
]


@pytest.mark.parametrize(
    "header", ["", "sep=,\n# stops\n", "lat lon\n", "My stops\n\nLatitude,Longitude\n"]
)
def test_every_typed_line_gives_one_position(header):
    assert parse_positions((header + "\n".join(TYPED)).encode()) == [(50.85, -4.35)] * len(TYPED)


def test_a_header_chooses_the_columns():
    assert parse_positions(b"name,lon,lat\nOld town,4.35,50.85") == [(50.85, 4.35)]
    assert parse_positions(b"lon lat\n4.35 50.85") == [(50.85, 4.35)]


@pytest.mark.parametrize("line", ["50,85,4,35", "50.85", "50.85,4.35,12", "50.85, x", "50.85,,12"])
def test_an_unclear_line_is_named_without_its_values(line):
    with pytest.raises(ProtocolError, match="Line 2") as caught:
        parse_positions(f"1,1\n{line}".encode())
    assert "50.85" not in str(caught.value)
