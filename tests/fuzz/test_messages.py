"""Spoiled wire formats give a value that writes back the same, or a clear error."""

import base64
import math
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.core.answering import EncryptedFilter, question_for
from protocol.core.layouts import Size
from protocol.core.provider import build
from protocol.core.relaying import Query, bond_of
from protocol.core.suites import SUITES
from protocol.core.wire import Report
from protocol.geocookie import Geocookie, Kind, parse_levels
from protocol.sketches import Counter, Design, Sketch, blip, count
from tests.fuzz.mutations import seeded, spoiled, spoiled_json, value_or_refusal
from tests.protocol.filters import GRID, MEMBER, NOON, packed

pytestmark = pytest.mark.slow
POSITION = GRID.centre(MEMBER)
DESIGN = Design(100, 1, 3.0, bytes(16))
each_suite = pytest.mark.parametrize("suite", SUITES)


@cache
def built(suite):
    size = Size(64, 3) if suite.startswith("classic") else None
    data, salt, reader = build(SUITES[suite], GRID, {7: packed([MEMBER])}, 1, size)
    encrypted = EncryptedFilter.parse(data)
    return data, salt, reader, encrypted, encrypted.report(salt, *POSITION, NOON)


@each_suite
@seeded
@given(st.data())
def test_filter(suite, data):
    valid, salt, *_ = built(suite)
    text = data.draw(spoiled(valid, within=data.draw(st.sampled_from([21, 300, None]))))
    if encrypted := value_or_refusal(EncryptedFilter.parse, text):
        assert text.startswith(encrypted.header.to_bytes())
        # Once a filter is taken, no entry of it can make answering fail.
        encrypted.header.check(encrypted.report(salt, *POSITION, NOON))


@each_suite
@seeded
@given(st.data())
def test_report(suite, data):
    *_, reader, _, valid = built(suite)
    if data.draw(st.booleans()):
        report = value_or_refusal(Report.parse, data.draw(spoiled(valid.to_bytes())))
    else:
        report = value_or_refusal(Report.from_json, data.draw(spoiled_json(valid.to_json())))
    if report:
        assert Report.parse(report.to_bytes()) == report
        assert value_or_refusal(reader.read, report) in (7, None)


@pytest.mark.parametrize("suite", [name for name in SUITES if not SUITES[name].is_tiled])
@seeded
@given(st.data())
def test_query(suite, data):
    _, salt, reader, encrypted, report = built(suite)
    question, bond = question_for(reader.header, salt, *POSITION), bond_of(reader.header, "sum")
    fields = Query(report.id, 1, NOON, question, bond).to_json()
    if data.draw(st.booleans()):
        fields = data.draw(spoiled_json(fields))
    else:
        slots = data.draw(spoiled(base64.b64decode(fields["slots"])))
        fields["slots"] = base64.b64encode(slots).decode()
    if query := value_or_refusal(Query.from_json, fields):
        assert Query.from_json(query.to_json()) == query
        if answer := value_or_refusal(query.answer, encrypted, "sum"):
            reader.header.check(answer)


@seeded
@given(spoiled(blip(DESIGN, [b"a", b"b"]).to_bytes()))
def test_sketch(data):
    if sketch := value_or_refusal(Sketch.parse, data):
        assert sketch.to_bytes() == data and math.isfinite(sketch.epsilon_spent)
        if estimate := value_or_refusal(count, [sketch]):
            assert 0 <= estimate.low <= estimate.value <= estimate.high < math.inf


@seeded
@given(spoiled(Counter(DESIGN).checkpoint()))
def test_checkpoint(data):
    if (counter := value_or_refusal(Counter.resume, data)) is not None:
        assert Sketch.parse(counter.release().to_bytes()).intrusions >= 1


def _level(length):
    cookie = Geocookie(Kind.HIERARCHICAL, 256, 4, length, length)
    cookie.add(*POSITION)
    return cookie.to_text()


def _as_text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


@seeded
@given(
    spoiled(f"{_level(4)}.{_level(7)}".encode()).map(lambda data: data.decode("latin-1"))
    | spoiled(base64.urlsafe_b64decode(_level(7) + "=="), within=12).map(_as_text)
)
def test_geocookie(text):
    if levels := value_or_refusal(parse_levels, text):
        assert ".".join(level.to_text() for level in levels) == text
        assert all(0 <= level.false_positive_rate <= 1 for level in levels)
