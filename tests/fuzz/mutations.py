"""Ways to spoil a valid input, and the rule that every parser is held to."""

from datetime import timedelta

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from areas.common.errors import Refusal
from protocol.errors import ProtocolError

# Seeded by each test's own code. The deadline is hundreds of times what any of these inputs
# needs: it finds runaway work, and measures no speed.
seeded = settings(
    derandomize=True,
    database=None,
    max_examples=300,
    deadline=timedelta(seconds=10),
    suppress_health_check=list(HealthCheck),
)
_AWKWARD = [
    *(b"", b"\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"\xef\xbb\xbf"),
    *(b'"', b",", b";", b"\t", b"\r", b"\n", b"-", b".", b"(", b"<a>", b"&#0;", b"[", b"null"),
    *(b"nan", b"inf", b"1e999", b"1e-999", b"0", b"90", b"180", b"9" * 30, b"9" * 5000),
    *("²".encode(), "٣".encode(), "İ".encode(), b"\xed\xa0\x80", b" " * 5000, b"[" * 5000),
]
json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters(exclude_categories=()), max_size=12)
    | st.sampled_from([2**31, 2**63, 10**400, "0001-01-01T00:00+23:59", "9999-12-31T23:59-23:59"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@st.composite
def spoiled(draw, valid, within=None):
    """The bytes after a few overwrites, insertions, deletions and cuts, all before `within`."""
    data = bytearray(valid)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.sampled_from(range(min(len(data), within or len(data)) + 1)))
        piece = draw(st.sampled_from(_AWKWARD) | st.binary(min_size=1, max_size=4))
        lost = draw(st.sampled_from([len(piece), len(piece), 0, 1, 8, len(data)]))
        data[at : at + lost] = piece
    return bytes(data)


@st.composite
def spoiled_json(draw, valid):
    """The value with one part, at any depth, replaced or left out."""
    if not isinstance(valid, dict | list) or not valid or draw(st.integers(0, 9)) == 9:
        return draw(json_values)
    copy = valid.copy()
    key = draw(st.sampled_from(list(valid) if isinstance(valid, dict) else range(len(valid))))
    if draw(st.integers(0, 9)) == 9:
        del copy[key]
    else:
        copy[key] = draw(spoiled_json(valid[key]))
    return copy


def value_or_refusal(parse, *arguments):
    """The value, or None after an error of ours that is fit to show. Any other error escapes."""
    try:
        return parse(*arguments)
    except (ProtocolError, Refusal) as error:
        message = str(error)
        assert 10 < len(message) < 1000 and "\0" not in message, repr(message)
        return None
