"""A witnessed set on a real server, with a real witness and a device that has pinned it."""

import shutil

import httpx
import pytest

from protocol.client import Device
from tests.e2e.service import Service, wait_for
from tests.e2e.witness import Witness
from tests.world import CURRENT, ZOO, around

pytestmark = pytest.mark.slow

SERVING = "SELECT max(version) FROM filters_filter WHERE statement IS NOT NULL"


def test_the_witnesss_page_is_let_in_and_a_pinned_device_outlives_a_restore(tmp_path):
    service, witness = Service(tmp_path), Witness(tmp_path / "witness")
    service.import_areas("city", {"Zoo": around(ZOO)}, "--suite=tiled-curve")

    def signed_after(version):
        return wait_for(lambda: (v := service.query(SERVING)[0][0] or 0) > version and v)

    service.start()
    with service, witness.start("--join", service.sbfweb("add_witness", "Council", witness.url)):
        service.sbfweb("set_witness", "city", "Council", "--audience=Our drivers")
        witness.approve(1)
        first = signed_after(0)

        code = service.sbfweb("add_device", "city", "page").partition("#")[2]
        with httpx.Client(base_url=service.url, trust_env=False) as page:
            token = page.post("/api/v1/enrol", json={"code": code}).json()["token"]
            for origin, allowed in ((witness.url, witness.url), ("https://other.example", None)):
                headers = {"Authorization": f"Bearer {token}", "Origin": origin}
                answer = page.get(CURRENT, headers=headers)
                assert answer.json()["statement"]
                assert answer.headers.get("Access-Control-Allow-Origin") == allowed

        link = service.sbfweb("add_device", "city", "van")
        Device.enrol(link, tmp_path / "van", witness=witness.url).close()
        service.sbfweb("backup", backup := tmp_path / "backup.zip")
        service.sbfweb("build", "city")
        lost = signed_after(first)

        service.stop()
        shutil.rmtree(service.data)
        service.sbfweb("restore", backup)
        service.start("serve", httpx.URL(service.url).port)
        signed_after(lost)
        with Device(tmp_path / "van") as van:
            van.report(*ZOO)
        assert wait_for(lambda: service.hits("city")) == [("van", "Zoo")]
        assert service.query("SELECT 1 FROM filters_filter WHERE seed IS NOT NULL") == []
