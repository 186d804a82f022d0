"""Every link in the manual leads somewhere."""

import re
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from frontend.manual.rendering import render
from tests.manual.pages import PAGES, ROOT


def targets(text):
    inline = [child for token in MarkdownIt().parse(text) for child in token.children or []]
    return [t.attrs.get("href") or t.attrs["src"] for t in inline if {"href", "src"} & {*t.attrs}]


def anchors(file):
    page = render(file.read_text(), file.name)
    return {page.anchor, *re.findall(r'<h\d id="([^"]*)"', page.html)}


def leads_somewhere(target, page):
    link = urlsplit(unquote(target))
    file = page.parent / link.path if link.path else page
    return link.scheme or (file.exists() and (not link.fragment or link.fragment in anchors(file)))


def broken(text, page):
    return [target for target in targets(text) if not leads_somewhere(target, page)]


def test_the_search_finds_a_lost_page_anchor_and_picture():
    text = "[a](lost.md) [b](api.md#lost) [c](#lost) ![d](lost.png) [e](api.md) `[f](code)`"
    assert broken(text, ROOT / "docs/api.md") == ["lost.md", "api.md#lost", "#lost", "lost.png"]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_a_page_opens_with_its_title_and_has_no_broken_link(page):
    assert (text := page.read_text()).startswith("# ")
    assert broken(text, page) == []


def test_no_link_has_a_file_name_for_its_words():
    named = re.compile(r"\[`?[\w/.-]+\.md`?\]\(")
    assert [page.name for page in PAGES if named.search(page.read_text())] == []
