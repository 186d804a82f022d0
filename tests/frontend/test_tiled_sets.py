import pytest

from areas.catalog.models import AreaSet
from areas.catalog.sets import new_set
from areas.devices import relaying
from protocol.core.suites import NO_TILED_RELAY
from tests.frontend.test_files import previewed, send
from tests.frontend.test_sets import settings_of
from tests.imports.test_tiled_imports import box
from tests.world import ZOO, around, publish


@pytest.fixture
def editor(as_role):
    return as_role("editor")


@pytest.fixture
def tiled(db, storage):
    (area_set := new_set(name="tiled", suite="tiled-curve", overlaps="all")).save()
    return area_set


def test_classic_set_goes_by_priority_and_refuses_all(editor, tiled):
    classic = settings_of(tiled, suite="classic-paillier")
    editor.post(f"/sets/{tiled.pk}/privacy/encryption", classic)
    assert AreaSet.objects.get().overlaps == "priority"
    assert "cannot count overlaps" in editor.post(f"/sets/{tiled.pk}/settings", classic).text


def test_first_import_chooses_the_size_and_gives_way_to_classic(editor, tiled):
    assert previewed(editor, tiled).context["job"].chosen.cell_size == "auto"
    page = editor.get(f"/sets/{tiled.pk}/files/{tiled.imports.get().pk}")
    options = {"radius": 100, "cell_size": "auto", "overlaps": "all"}
    page = send(editor, page, suite="tiled-curve", **options)
    assert "to a precision of 22 m" in page.text
    page = send(editor, page, suite="classic-paillier", **options)
    assert "a device will be in the one with the highest priority" in page.text


@pytest.mark.paillier
def test_move_shows_the_real_saving_and_names_the_devices(editor, area_set, built, van):
    root = f"/sets/{area_set.pk}/"
    words = editor.get(root + "effect.json?suite=tiled-curve&cell_size=0.001").json()
    change = settings_of(area_set, suite="tiled-curve")
    assert "does not know tiled-curve" in editor.post(root + "privacy/encryption", change).text
    assert AreaSet.objects.get().suite == "sealed-paillier"
    editor.post(root + "privacy/encryption", {**change, "understood": "on"})
    sizes = (round(each.header.filter_bytes / 1000) for each in (built, publish(area_set)))
    assert "from {} kB to {} kB".format(*sizes) in words["saving"]
    assert '"van"' in words["consent"] and "a grid of 70 m by 111 m" in words["effect"]


def test_relay_is_refused_with_the_reason(editor, tiled):
    relay, _ = relaying.add_relay("Relay Co", "https://relay.example.org")
    page = editor.post(f"/sets/{tiled.pk}/devices", {"name": "van", "relay": relay.pk})
    assert NO_TILED_RELAY in page.context["form"].non_field_errors()[0]
    assert not tiled.devices.exists()


def tallies(editor, area_set):
    return list(editor.get(f"/sets/{area_set.pk}/areas/cells.json").json()["areas"].values())


def test_ordinary_circle_is_described_and_a_house_is_warned_of(editor, tiled):
    tiled.areas.create(name="Depot", geometry={"type": "Point", "coordinates": [4, 50]}, radius=100)
    tiled.areas.create(name="House", geometry=around(ZOO, 0.0002))
    depot, house = tallies(editor, tiled)
    assert (depot["warning"], depot["side"], house["warning"]) == (None, 200, "small")


def test_sliver_warns_both_areas_and_names_the_other(editor, tiled):
    tiled.areas.create(name="A", geometry=box(50, 4, 50.01, 4.01))
    tiled.areas.create(name="B", geometry=box(50.0098, 4.0096, 50.02, 4.02))
    found = [
        (t["warning"], t["sliver"]["cells"], t["sliver"]["shared_with"])
        for t in tallies(editor, tiled)
    ]
    assert found == [("sliver", 2, "“B”"), ("sliver", 2, "“A”")]
    assert "<td>A + B</td>" in editor.get(f"/sets/{tiled.pk}/audit").text


def test_old_software_and_relays_are_mentioned_only_if_a_device_has_them(editor, tiled):
    relay, _ = relaying.add_relay("Relay Co", "https://relay.example.org")
    page = editor.get(url := f"/sets/{tiled.pk}/devices").text
    assert "0.1.0" not in page and "A relay cannot" not in page
    terms = {"suite": "sealed-paillier", "cell_size": tiled.cell_size}
    tiled.devices.create(name="old", token_hash="x", states_clock=False, relay=relay, **terms)
    page = editor.get(url).text
    assert "newer than release 0.1.0" in page and "A relay cannot" in page
