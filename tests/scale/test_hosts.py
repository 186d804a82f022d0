import pytest

from tests.e2e.service import PATIENCE, Service, wait_for
from tests.scale.cluster import Cluster
from tests.world import ZOO, around


def test_one_host_needs_only_the_two_addresses_and_a_second_is_told_what_it_lacks(
    tmp_path, servers
):
    with Service(tmp_path, **servers) as first, Cluster(tmp_path, servers) as others:
        # No filter exists yet, so no stored key could give the difference away.
        assert others.start_worker("worker", "builds").wait(PATIENCE) == 1
        assert "set SBFWEB_KEY_SECRET to the same value" in others.logs()
        refused = others.host("worker").run("sbfweb", "build", "city")
        assert "set SBFWEB_KEY_SECRET to the same value" in refused.stderr
        assert not (tmp_path / "worker/data/key-secret").exists()

        key_secret = (first.data / "key-secret").read_text().strip()
        second = others.host("second", SBFWEB_KEY_SECRET=key_secret)
        [line] = second.run("sbfweb", "serve", "--port", 0).stderr.splitlines()
        assert "set SBFWEB_SECRET_KEY to the same value" in line

        first.import_areas("city", {"Zoo": around(ZOO)})
        first.device("enrol", first.sbfweb("add_device", "city", "van"))
        wait_for(first.has_a_filter, "the filter")
        assert first.status("city")["version"]
        first.device("report", "--lat", ZOO[0], "--lon", ZOO[1])
        assert wait_for(lambda: first.hits("city"), "the hit") == [("van", "Zoo")]


def test_filters_go_to_a_storage_named_with_its_options(tmp_path):
    service = Service(
        tmp_path,
        SBFWEB_STORAGE="django.core.files.storage.FileSystemStorage",
        SBFWEB_STORAGE_OPTIONS=f'{{"location": "{tmp_path}/bucket"}}',
    )
    service.import_areas("city", {"Zoo": around(ZOO)})
    service.sbfweb("build", "city")
    assert len(list(tmp_path.glob("bucket/filters/*"))) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "postgres://geo:pass/word@127.0.0.1/geo"),
        ("REDIS_URL", "127.0.0.1:6379"),
        ("SBFWEB_STORAGE", "no.such.Storage"),
        ("SBFWEB_STORAGE_OPTIONS", "bucket=geo"),
    ],
)
def test_a_mistyped_setting_is_one_sentence_that_names_it(tmp_path, name, value):
    result = Service(tmp_path, **{name: value}).run("sbfweb", "serve", "--port", 0)
    [line] = result.stderr.splitlines()
    assert result.returncode == 1 and name in line and "pass/word" not in line
