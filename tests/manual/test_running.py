"""Runs the examples that ledger.py marks `Run`, as one shell script for each page."""

import json
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.e2e.live import free_port, program
from tests.e2e.service import SCRIPTS, Service, stop_with_the_tests
from tests.manual.examples import BLOCKS, Block, Run, paired
from tests.manual.ledger import LEDGER
from tests.manual.pages import ROOT
from tests.mosquitto import PASSWORD, USER, Mosquitto

pytestmark = pytest.mark.slow

_FUNCTIONS = Path(__file__).with_name("shell.sh").read_text()
_INTERPRETERS = {"python": ("python", "example.py"), "js": ("node", "example.mjs")}
_ONLY_NAMED = {"geo.example.org", "localhost"}
"""Hosts that stand in a setting, and that nothing connects to."""
_SET_UP = """
from areas.accounts.keys import add_key
from areas.catalog.models import AreaSet
from areas.mqtt.actions import save_broker
AreaSet.objects.update(report_interval=1)
save_broker(AreaSet.objects.get(), host="127.0.0.1", port=%d, username=%r, password=%r)
print(add_key("examples", can_edit=True)[1])
"""


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """The variables that shell.sh describes."""
    for name in ("curl", "jq", "node", "npm"):
        program(name)
    service = Service(tmp_path_factory.mktemp("town"), SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1")
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker, service:
        depot = {"Depot": {"type": "Point", "coordinates": [4.3525, 50.8467]}}
        service.import_areas("town", depot, "--radius=150", "--suite=tiled-curve")
        set_up = _SET_UP % (broker.port, USER, PASSWORD)
        key = service.sbfweb("shell", "--verbosity=0", "--command", set_up)
        fix = {"_type": "location", "lat": 50.8467, "lon": 4.3525, "tst": int(time.time())}
        broker.send("owntracks/anna/phone", json.dumps(fix), retain=True)
        [(set_id, area_id)] = service.query("SELECT area_set_id, id FROM catalog_area")
        yield {
            "SBFWEB_DATA_DIR": str(service.data),
            "SERVER": service.url.rstrip("/"),
            "TOWN": f"sets/{set_id}",
            "TOWN_KEY": key,
            "DEPOT": str(area_id),
            "BROKER": f"mqtt://{USER}:{quote(PASSWORD, safe='')}@127.0.0.1:{broker.port}",
        }


def commands(block, run):
    text = block.text
    for old, new in run.swap.items():
        assert old in text, f"The example no longer holds {old!r}. Mend tests/manual/ledger.py."
        text = text.replace(old, new)
    # So that a changed example cannot send a test to another machine, or to another server.
    assert set(re.findall(r"://(?:[^/\s]*@)?([\w.-]+)", text)) <= {"127.0.0.1", *_ONLY_NAMED}
    assert not re.search(r"(127\.0\.0\.1|localhost):\d", text)
    text = run.head + text + run.tail
    if block.language != "sh":
        interpreter, file = _INTERPRETERS.get(block.language, (None, "example"))
        text = f"cat >{file} <<'EXAMPLE'\n{text.rstrip()}\nEXAMPLE\n"
        text += f'{interpreter} {file} "${{LINK:-}}"\n' if interpreter else ""
    lines = [run.before, "rm -f out", f"{{\n{text}}} >out"]
    if run.stays or run.stays_for_page:
        lines[-1] += " & staying=$!"
    return "\n".join([*lines, run.then, "kill -- -$staying" if run.stays else ""])


def run_in_shell(examples, folder, variables):
    """Returns the exit status, and a trace of what was run."""
    shell = Service(folder, CHECKOUT=str(ROOT), **variables)
    shell.environment |= {"PORT": str(free_port()), "PORT2": str(free_port())}
    shell.environment["PATH"] = f"{SCRIPTS}:{shell.environment['PATH']}"
    script = "\n".join([_FUNCTIONS, "set -v", *(commands(*example) for example in examples)])
    (folder / "script.sh").write_text(script)
    with (folder / "serve.log").open("w") as log:
        shell.process = subprocess.Popen(
            ["bash", "script.sh"],
            env=shell.environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=stop_with_the_tests,
        )
    with shell:  # which ends whatever the script has left running
        return shell.process.wait(300), shell.log


def runs(page):
    return [pair for pair in paired(BLOCKS[page], LEDGER[page]) if isinstance(pair[1], Run)]


@pytest.fixture(scope="module")
def started(request, town, tmp_path_factory):
    """The chosen pages, three at a time, since much of each is waiting."""
    tests = [item for item in request.session.items if item.module is request.module]
    pages = [test.callspec.params["page"] for test in tests if "started" in test.fixturenames]

    def run(page, folder):
        return run_in_shell(runs(page), folder, town)

    with ThreadPoolExecutor(3) as pool:
        yield {page: pool.submit(run, page, tmp_path_factory.mktemp(page)) for page in pages}


@pytest.mark.parametrize(
    "page", [page for page in LEDGER if any(isinstance(e, Run) for e in LEDGER[page].values())]
)
def test_the_examples_do_what_their_page_says(page, started):
    status, trace = started[page].result()
    assert status == 0, trace


@pytest.mark.parametrize(
    ("block", "run"),
    [
        (Block("sh", "false\ntrue\n"), Run()),
        (Block("sh", "false | cat\n"), Run()),
        (Block("sh", "echo one\n"), Run(then="grep two out; true")),
        (Block("python", "assert False\n"), Run()),
        (Block("text", "one\ntwo\n"), Run(then="echo one | shows_example")),
    ],
)
def test_a_wrong_example_fails(block, run, tmp_path):
    assert run_in_shell([(block, run)], tmp_path, {})[0] == 1
