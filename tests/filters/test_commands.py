import io
import json

import pytest
from django.core.management import CommandError

from areas.presence.models import Outcome, PendingReport
from tests.world import OUTSIDE, around, publish, run


def status():
    return json.loads(run("status", "city", "--json"))


def probe(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    return run("probe", "city").splitlines()


@pytest.mark.paillier
def test_status_foretells_the_filter_that_build_publishes(area_set, storage):
    before = status()
    assert (before["areas"], before["cells"], before["version"]) == (2, 2, None)
    assert run("build", "city").startswith("Published filter 1: 2 cells")
    after = status()
    assert (after["version"], after["suite"], after["state"]) == (1, "sealed-paillier", "ready")
    size = (storage / area_set.filters.get().file).stat().st_size
    assert before["bytes"] == after["bytes"] == size
    assert before["slots"] == after["slots"]


def test_build_and_status_say_why_a_build_failed(area_set):
    area_set.areas.create(name="Province", geometry=around(OUTSIDE, reach=2))
    with pytest.raises(CommandError, match="The build failed: The areas cover about"):
        run("build", "city")
    assert "The areas cover about" in run("status", "city")


@pytest.mark.parametrize("published", [0, 1])
def test_probe_names_areas_and_stores_nothing(area_set, monkeypatch, published):
    if published:
        publish(area_set)
    lines = probe(monkeypatch, "50.8505,4.3505\n50.9,4.4\n50.8605,4.3705\n")
    assert lines == ["Zoo", "outside", "Park"]
    assert area_set.filters.count() == published
    assert not (Outcome.objects.exists() or PendingReport.objects.exists())


def test_probe_names_the_line_that_is_wrong(area_set, monkeypatch):
    with pytest.raises(CommandError, match="Line 2"):
        probe(monkeypatch, "50.85,4.35\nnorth,east\n")


@pytest.mark.parametrize("command", ["build", "status", "probe", "export_hits"])
def test_an_unknown_set_is_named_beside_the_known_ones(area_set, command):
    with pytest.raises(CommandError, match="no area set 'town'; there are: city"):
        run(command, "town")
