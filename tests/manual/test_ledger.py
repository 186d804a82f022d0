"""Every fenced block in the manual is run, checked, or listed with the reason why not."""

import re
import subprocess

import pytest

from tests.manual.examples import BLOCKS, Check, Elsewhere, NotRun, blocks_in, paired
from tests.manual.ledger import LEDGER
from tests.manual.pages import ROOT
from tests.manual.shapes import fits


@pytest.mark.parametrize("page", sorted(LEDGER.keys() | {name for name in BLOCKS if BLOCKS[name]}))
def test_each_block_has_an_entry_that_holds(page):
    for block, entry in paired(BLOCKS[page], LEDGER.get(page, {})):
        if isinstance(entry, Check):
            entry.function(block.text)
        elif isinstance(entry, Elsewhere):
            assert f'"{page}.md"' in (ROOT / entry.test).read_text()
        elif isinstance(entry, NotRun) and block.language == "sh":
            subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)


@pytest.mark.parametrize(
    "markdown",
    ["```sh\nold\n```\n```sh\nnew\n```", "```\nold\n```\n1. Do:\n\n   ```\n   new\n   ```", ""],
)
def test_an_unlisted_block_fails_and_so_does_a_stale_entry(markdown):
    with pytest.raises(AssertionError, match="ledger.py"):
        paired(blocks_in(markdown), {"old": NotRun("")})


@pytest.mark.parametrize("fields", ['"code": "a"', '"code": 1, "message": "b"', '"cod": "a"'])
def test_json_that_the_api_does_not_describe_fails(fields):
    with pytest.raises(AssertionError):
        fits("Error").function(f'{{"error": {{{fields}}}}}')


def test_every_setting_in_an_example_is_one_that_the_code_reads():
    """A misspelt one would be ignored, and its example would pass."""
    shown = "".join(block.text for blocks in BLOCKS.values() for block in blocks)
    files = [*ROOT.glob("sbfweb/**/*.py"), *ROOT.glob("protocol/client/**/*.py")]
    known = set(re.findall(r'"(SBF\w+)"', "".join(file.read_text() for file in files)))
    assert set() < set(re.findall(r"\bSBF(?:WEB)?_\w+", shown)) <= known
