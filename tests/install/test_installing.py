"""Each way to install, into a new environment, with the last commit and the tested versions."""

import re

import httpx
import pytest

from tests.e2e.service import wait_for
from tests.install.environments import committed, files_in, installed, run

PACKAGES = ("sbfweb", "frontend", "areas", "protocol")


def test_the_wheel_holds_every_file_of_the_packages_and_no_other(clone, wheel):
    manual = {f"frontend/manual/{name}" for name in committed(clone, "docs")}
    assert files_in(wheel) == committed(clone, *PACKAGES) - {"frontend/manual/docs"} | manual


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_empty_folder(source, clone, wheel, tmp_path):
    service = installed(tmp_path, wheel if source == "wheel" else f"git+{clone.as_uri()}")
    with service.start("demo"), httpx.Client(base_url=service.url, trust_env=False) as browser:
        password = wait_for(lambda: re.search(r"Password: (\S+)", service.log))[1]
        form = {"csrfmiddlewaretoken": browser.get("/login").cookies["csrftoken"]}
        browser.post("/login", data=form | {"username": "demo", "password": password})
        pages = "".join(browser.get(url).text for url in ("/sets/1/", "/enrol", "/api/v1/docs"))
        files = set(re.findall(r'"(/static/[^"]+\.\w+)"', pages)) | {"/static/client/index.js"}
        assert all(any(name in url for url in files) for name in ("leaflet", "live", "swagger"))
        assert [url for url in files if browser.get(url).status_code != 200] == []
        assert 'href="/help/events"' in browser.get("/help/").text
        assert browser.get("/help/events").status_code == 200
        assert browser.get("/help/live-map.png").status_code == 200

        def devices_with_hits():
            sets = ("Brussels", "Heysel (classic)")
            return {(name, device) for name in sets for device, _ in service.hits(name)}

        wait_for(lambda: len(devices_with_hits()) == 7, "hits of all, one behind the relay")
        assert len(service.sbfweb("export_hits", "Brussels").splitlines()) > 1
        assert service.status("Brussels")["areas"] >= 15
        assert service.run("sbf-sensor", "--help").returncode == 0
        assert service.stop() == 0
        wait_for(lambda: not service.processes(), "every process to end")

    # Each token, pass, code, salt and key is a longer run of such characters than any word.
    assert "Published filter" in service.log
    assert re.findall(r"[\w+=-]{20,}", service.log.replace(password, "")) == []


def test_manage_py_needs_only_the_requirements(clone, tmp_path):
    service = installed(tmp_path, "--requirement", clone / "requirements.txt")

    def manage(*arguments, input=""):
        python = service.scripts / "python"
        return run(python, "manage.py", *arguments, input=input, cwd=clone, env=service.environment)

    manage("import_areas", "city", "sbfweb/demo/heysel.geojson", "--suite=sealed-curve")
    assert manage("probe", "city", input="50.8949,4.3415\n0,0\n") == "Atomium\noutside\n"
    assert "no issues" in manage("check")
