"""A folder has one key and serves one provider, under one spelling of its address."""

import httpx
import pytest

from areas.common.errors import Refusal
from protocol.client.errors import DeviceError
from sbfweb.witness import command
from tests.witness.fake import LINK, ROWS, World


@pytest.mark.parametrize(
    ("typed", "address"),
    [
        ("HTTPS://Provider.TEST:443/witness/#code", "https://provider.test"),
        ("http://provider.test:80//witness?utm=mail#code", "http://provider.test"),
        ("https://provider.test:8443/Geo/witness#code", "https://provider.test:8443/Geo"),
        ("https://bücher.test/witness#code", "https://xn--bcher-kva.test"),
    ],
)
def test_providers_address_has_one_spelling(tmp_path, typed, address):
    assert World(tmp_path, typed).store.identity()["provider"] == address


def test_name_is_never_the_providers_word(world):
    assert world.store.identity()["name"] == "The witness"


def test_new_link_from_the_same_provider_keeps_the_key_and_the_approval(world):
    world.approve(ROWS)
    first = world.joined
    world.start(world.store.folder)
    world.provider.join(LINK)
    assert world.routes.count("join") == 1
    world.provider.join("https://PROVIDER.test:443/witness#new")
    assert world.joined == first | {"code": "new"}
    assert "statement" in world.answer(ROWS, 1)


def test_another_provider_is_refused_before_its_link_is_spent(world):
    for other in ("https://other.test", "http://provider.test", "https://provider.test/two"):
        with pytest.raises(Refusal, match="serves https://provider.test for good"):
            world.provider.join(f"{other}/witness#new")
    assert world.routes == ["join"]


def test_refused_link_loses_nothing(world):
    before = world.store.get("membership")
    world.instead["join"] = lambda _: httpx.Response(404, json={"error": {"message": "Spent."}})
    with pytest.raises(DeviceError, match="Spent"):
        world.provider.join("https://provider.test/witness#new")
    assert world.store.get("membership") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give it with --join"),
        (["list"], "give it with --join"),
        (["--join", "https://provider.test/relay#code"], "https://SERVER/witness#CODE"),
        (["--valid-for", "30"], "must look like 30d"),
        (["--valid-for", "367d"], "up to 366d"),
        (["--url", "witness.test"], "must look like https://"),
        (["--name", " "], "one line of text"),
    ],
)
def test_wrong_command_says_why_and_makes_no_folder(tmp_path, capsys, arguments, words):
    with pytest.raises(SystemExit) as stopped:
        command.main([*arguments, "--data-dir", str(tmp_path / "new")])
    assert words in f"{stopped.value} {capsys.readouterr().err}"
    assert not (tmp_path / "new").exists()
