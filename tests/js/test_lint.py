"""Each JavaScript check of `make lint` can fail, and passes over the exempt files."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
CHECKS = ["package.json", "biome.json", "tsconfig.json", ".gitignore", "tests/js/check-types.js"]
EXEMPT, NEW, NEW_TEST = "frontend/client/grid.js", "frontend/client/new.js", "tests/js/new.js"
UNTYPED = "export const same = (value) => value;\n"


@pytest.fixture
def lint(tmp_path):
    """Lints a project that holds our settings, a slovenly exempt file, and one more file."""
    if not (ROOT / "node_modules").is_dir() or not shutil.which("npm"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Run `make install-js`, with npm.")
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")

    def run(path, text):
        files = {name: (ROOT / name).read_text() for name in CHECKS}
        files["tests/js/package.json"] = '{"type": "module"}'
        files[EXEMPT] = "export function old(a){debugger; return a==1}"
        files["frontend/client/user.js"] = 'export { old } from "./grid.js";\n'
        for name, content in (files | {path: text}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        command = ["npm", "run", "--silent", "lint"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        return done.returncode, done.stdout + done.stderr

    return run


def test_exempt_file_passes_though_imported_and_a_test_needs_no_types(lint):
    status, output = lint(NEW_TEST, UNTYPED)
    assert status == 0, output


@pytest.mark.parametrize(
    ("path", "text", "complaint"),
    [
        (NEW, "export const one=1\n", "format"),
        (NEW_TEST, "const unused = 1;\n", "noUnusedVariables"),
        (NEW, UNTYPED, "implicitly has an 'any' type"),
        (NEW, '/** @type {number} */\nexport const one = "1";\n', "not assignable"),
        (EXEMPT, "export const old = (;\n", "Expression expected"),
    ],
    ids=["layout", "lint", "missing type", "wrong type", "syntax"],
)
def test_fault_fails_the_check(lint, path, text, complaint):
    status, output = lint(path, text)
    assert status != 0
    assert path in output and complaint in output
