"""The page on the architecture names what is there, in the order that `make lint` enforces."""

import re
import tomllib

from tests.manual.pages import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text()


def rows(heading):
    table = PAGE.partition(f"# {heading}\n")[2].partition("\n#")[0]
    cells = [line.split("|")[1:-1] for line in table.splitlines() if line.startswith("| ")]
    return [[re.findall("`(.+?)`", cell) for cell in row] for row in cells[1:]]


def test_the_apps_are_listed_in_the_enforced_order():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (order,) = (rule["layers"] for rule in contracts["contracts"] if "containers" in rule)
    assert [row[0][0] for row in rows("In `areas/`")] == order


def test_every_folder_of_a_feature_exists():
    named = [
        ROOT / floor / name
        for _, *columns in rows("Where a feature lives")
        for floor, names in zip(("areas", "", "tests"), columns, strict=True)
        for name in names
    ]
    assert len(named) > 50
    assert [path for path in named if not path.exists()] == []
