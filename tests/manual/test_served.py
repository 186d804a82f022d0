"""The manual at /help/."""

import re

import pytest
from django.urls import reverse

from frontend.manual.rendering import render
from tests.manual.pages import ROOT


def test_the_index_leads_a_stranger_to_every_page(client):
    linked = set(re.findall(r'href="/help/([^"#]+)', client.get("/help/").text))
    assert linked >= {file.stem for file in ROOT.glob("docs/*.md")}
    for name in linked:
        answer = client.get(f"/help/{name}")
        assert answer.status_code == 200, name
        assert "style-src 'self'" in answer["Content-Security-Policy"]
        assert not re.search(r'<[^>]* style=|language-mermaid|href="[^":]*\.md\b', answer.text)


def test_the_route_takes_a_page_or_none():
    assert (reverse("help"), reverse("help", args=["events"])) == ("/help/", "/help/events")


def test_a_picture_is_served_as_it_is(client):
    answer = client.get("/help/live-map.png")
    assert answer["Content-Type"] == "image/png"
    assert answer.content == (ROOT / "docs/live-map.png").read_bytes()


@pytest.mark.parametrize("name", ["nothing", "events.md", "../files.py", "%2e%2e/README", "a%00"])
def test_nothing_else_is_served(client, name):
    assert client.get(f"/help/{name}").status_code == 404


def test_anchors_are_those_of_github():
    text = "# T\n## In `areas/`\n## Filters, consent & *limits*\n## Use\n## Use\n## Café_2"
    anchors = [anchor for anchor, _ in render(text, "docs/a.md").sections]
    assert anchors == ["in-areas", "filters-consent--limits", "use", "use-1", "café_2"]


@pytest.mark.parametrize(
    ("markdown", "html"),
    [
        ("[a](events.md#visits)", '<a href="/help/events#visits">a</a>'),
        ("[a](#here)", '<a href="#here">a</a>'),
        ("[a](../README.md)", '<a href="/help/readme">a</a>'),
        ("[a](https://example.org/a.md)", '<a href="https://example.org/a.md">a</a>'),
        ("![a](live-map.png)", '<img src="/help/live-map.png" alt="a" />'),
        ("[a](../tests/b.json).", "a (<code>tests/b.json</code> in the source code)."),
        ("<script>a</script>", "&lt;script&gt;a&lt;/script&gt;"),
    ],
)
def test_links_and_markup(markdown, html):
    assert render(f"# T\n{markdown}", "docs/a.md").html == f"<p>{html}</p>\n"
