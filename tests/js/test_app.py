"""The package that `npm pack` makes, outside the checkout, as an app uses it."""

import json
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.e2e.service import Service, wait_for
from tests.e2e.test_main_job import AREA, INSIDE, ZOO
from tests.js.test_javascript import HERE, node
from tests.world import around

pytestmark = pytest.mark.slow

ROOT = HERE.parents[1]
SUITES = ["sealed-curve", "tiled-curve", "sealed-paillier", "classic-paillier"]
EXPO = ["expo-crypto", "expo-location", "expo-task-manager", "@react-native-async-storage"]
_SETS = """
from areas.catalog.models import AreaSet
AreaSet.objects.update(report_interval=3600)
"""


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    if not shutil.which("npm") or not (ROOT / "node_modules" / EXPO[0]).is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Run `make install-js`, with npm.")
    folder = tmp_path_factory.mktemp("app")
    (folder / "package.json").write_text('{"type": "module"}')
    packed = run("npm", "pack", "--silent", ROOT / "frontend" / "client", cwd=folder).stdout.strip()
    done = run("npm", "install", "--offline", "--no-audit", f"./{packed}", cwd=folder)
    assert done.returncode == 0, done.stderr
    for name in EXPO:
        (folder / "node_modules" / name).symlink_to(ROOT / "node_modules" / name)
    for name in ("app.js", "bare.js"):
        shutil.copy(HERE / name, folder)
    return folder


def type_errors(app, source):
    (app / "checked.ts").write_text(source)
    flags = ["--strict", "--noEmit", "--skipLibCheck", "--target", "es2022", "--module", "preserve"]
    done = run(ROOT / "node_modules" / ".bin" / "tsc", *flags, "checked.ts", cwd=app)
    assert bool(done.returncode) == bool(done.stdout), done.stderr
    return done.stdout


def test_expo_recipe_type_checks_against_the_real_packages(app):
    [recipe] = re.findall(r"```ts\n(.*?)```", (ROOT / "docs" / "apps.md").read_text(), re.DOTALL)
    assert type_errors(app, recipe) == ""
    for right in ("distanceInterval", "defineTask", "SHA256", "reportInterval"):
        recipe = recipe.replace(right, f"{right}Wrong")
    assert len(set(re.findall(r"'(\w+Wrong)'", type_errors(app, recipe)))) == 4


def test_declarations_name_just_what_the_package_has(app):
    script = """
    const all = await import("sbfweb-client");
    const own = (value) => Object.getOwnPropertyNames(value);
    console.log(JSON.stringify([Object.keys(all), own(all.Device), own(all.Device.prototype)]));
    """
    found = json.loads(run("node", "--input-type=module", "-e", script, cwd=app).stdout)
    source = 'import * as all from "sbfweb-client";\n'
    for kind, names in zip(["typeof all", "typeof all.Device", "all.Device"], found, strict=True):
        source += exactly(kind, set(names) - {"length", "name", "constructor"})
    assert type_errors(app, source) == ""


def exactly(kind, names):
    """TypeScript that compiles only if the type has these keys and no others."""
    return f"({json.dumps(dict.fromkeys(names, 1))}) satisfies Record<keyof {kind}, 1>;\n"


def test_react_natives_entry_reaches_no_import_meta(app):
    script = 'console.log(import.meta.resolve("sbfweb-client"))'
    flags = ["--conditions=react-native", "--input-type=module"]
    entry = run("node", *flags, "-e", script, cwd=app).stdout.strip().rpartition("/")[2]
    reached = [entry]
    for name in reached:
        text = (app / "node_modules" / "sbfweb-client" / name).read_text()
        assert "import.meta" not in text, name
        reached += set(re.findall(r'from "\./(.+?)"', text)) - set(reached)
    assert "paillier.js" in reached


def test_every_suite_reports_from_new_processes_in_a_bare_runtime(app, tmp_path):
    def start(suite, **given):
        given = json.dumps({"folder": str(tmp_path / suite), **given})
        return json.loads(node("--conditions=react-native", app / "app.js", given))

    def use(suite):
        (tmp_path / suite).mkdir()
        status = start(suite, link=service.sbfweb("add_device", suite, "Zoë"))
        return status, start(suite, position={"latitude": INSIDE[0], "longitude": INSIDE[1]})

    with Service(tmp_path) as service:
        for suite in SUITES:
            service.import_areas(suite, {AREA: around(ZOO)}, "--suite", suite)
        service.sbfweb("shell", "--verbosity=0", "--command", _SETS)
        published = "SELECT 1 FROM filters_filter WHERE published_at IS NOT NULL"
        wait_for(lambda: len(service.query(published)) >= 4, "the filters")
        with ThreadPoolExecutor(4) as threads:
            statuses, results = zip(*threads.map(use, SUITES), strict=True)
        assert [(s["device"], s["terms"]["suite"]) for s in statuses] == [
            ("Zoë", s) for s in SUITES
        ]
        assert [(result["sent"], result["problems"]) for result in results] == [(1, [])] * 4
        for suite in SUITES:
            assert wait_for(lambda suite=suite: service.hits(suite)) == [("Zoë", AREA)]
    source = 'import type { Provider, Status, WakeResult } from "sbfweb-client";\n'
    source += exactly("Provider", statuses[0]["provider"])
    source += exactly("Status", [*statuses[0], "join", "awaitingApproval"])  # after a join link
    source += exactly("WakeResult", [*results[0], "passedOver"])
    assert type_errors(app, source) == ""
