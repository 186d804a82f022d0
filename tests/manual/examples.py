"""The manual's fenced blocks, and the four things that ledger.py can say of one."""

from collections.abc import Callable
from dataclasses import dataclass, field

from markdown_it import MarkdownIt

from tests.manual.pages import PAGES


@dataclass(frozen=True)
class Block:
    language: str
    text: str


def blocks_in(markdown):
    tokens = MarkdownIt().parse(markdown)
    return [Block(t.info, t.content) for t in tokens if t.type in ("fence", "code_block")]


BLOCKS = {page.stem: blocks_in(page.read_text()) for page in PAGES}


@dataclass(frozen=True)
class Run:
    """A page's examples run in order, in one shell that has the functions of shell.sh.

    Python and JavaScript are given `$LINK` as their argument. A block in another language is
    only saved, as the file `example`, for `then` to use.
    """

    then: str = ""
    """Commands that fail unless it did what the page says. What it printed is in `out`."""
    before: str = ""
    """Commands that give it what the page takes for granted."""
    swap: dict[str, str] = field(default_factory=dict)
    """Text to replace, such as a placeholder or a port."""
    head: str = ""
    tail: str = ""
    """Code in the block's own language, to go before it and after it."""
    stays: bool = False
    """It does not end by itself. It is stopped after `then`."""
    stays_for_page: bool = False
    """The same, but the page's later examples need it."""


@dataclass(frozen=True)
class Check:
    """A function that is given the block's text, and compares it with the product."""

    function: Callable[[str], None]


@dataclass(frozen=True)
class Elsewhere:
    """A test file that reads this block from the page."""

    test: str


@dataclass(frozen=True)
class NotRun:
    reason: str


def paired(blocks, entries):
    """Each block with its entry, in the page's order. Fails unless they match one to one."""
    for words in entries:
        count = sum(words in block.text for block in blocks)
        assert count == 1, f"{count} blocks hold {words!r}. Mend tests/manual/ledger.py."
    found = [[entries[words] for words in entries if words in block.text] for block in blocks]
    for block, own in zip(blocks, found, strict=True):
        assert len(own) == 1, f"Give this block one entry in tests/manual/ledger.py:\n{block.text}"
    return [(block, entry) for block, [entry] in zip(blocks, found, strict=True)]
