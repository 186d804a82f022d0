"""Turns the manual's Markdown into HTML whose links and anchors work as they do on GitHub."""

import posixpath
import re
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from django.urls import reverse
from django.utils.html import escape
from markdown_it import MarkdownIt
from markdown_it.token import Token

from frontend.manual.files import README, ROOT, files

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
_INDEX = "\n## Documentation\n"


@dataclass(frozen=True)
class Page:
    title: str
    anchor: str
    html: str
    sections: list[tuple[str, str]]
    """The anchor and the words of each heading of the second level."""


def page(path: str) -> Page:
    return render(_read(path), path)


def index() -> Page:
    """The README's list of pages by reader."""
    section = _read(README).partition(_INDEX)[2].partition("\n## ")[0]
    return render("# Help\n" + section.replace("\n### ", "\n## "), README)


def render(text: str, path: str) -> Page:
    """The page that `text` makes, as the file at `path`. Its first heading is its title."""
    tokens = _MARKDOWN.parse(text)
    addresses = {file: reverse("help", args=[name]) for name, file in files().items()}
    headings: dict[str, tuple[str, str]] = {}
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            words = _words(tokens[place + 1])
            token.attrs["id"] = anchor = _anchor(words, set(headings))
            headings[anchor] = token.tag, words
        # The content security policy allows no style attribute.
        if token.attrs.pop("style", None) == "text-align:right":
            token.attrs["class"] = "number"
        _relink(token.children or [], posixpath.dirname(path), addresses)
    html = _MARKDOWN.renderer.render(tokens[3:], _MARKDOWN.options, {})
    # What scrolls sideways must be within the keyboard's reach.
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table>')
    html = html.replace("</table>", "</table></div>").replace("<pre>", '<pre tabindex="0">')
    sections = [(anchor, words) for anchor, (tag, words) in headings.items() if tag == "h2"]
    return Page(_words(tokens[1]), next(iter(headings)), html, sections)


def _read(path: str) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def _words(inline: Token) -> str:
    return "".join(child.content for child in inline.children or [])


def _anchor(words: str, taken: set[str]) -> str:
    anchor = plain = re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-")
    repeats = 0
    while anchor in taken:
        repeats += 1
        anchor = f"{plain}-{repeats}"
    return anchor


def _relink(tokens: list[Token], folder: str, addresses: dict[str, str]) -> None:
    """Points links at /help/. One to a file that is not served becomes words that name it."""
    unserved = None
    for token in tokens:
        if token.type in ("link_open", "image"):
            attribute = "src" if token.type == "image" else "href"
            target = urlsplit(str(token.attrs[attribute]))
            if target.scheme or not target.path:
                continue
            file = posixpath.normpath(posixpath.join(folder, unquote(target.path)))
            if file in addresses:
                token.attrs[attribute] = addresses[file] + f"#{target.fragment}".rstrip("#")
            elif token.type == "link_open":
                token.hidden, unserved = True, file
        elif token.type == "link_close" and unserved:
            token.type = "html_inline"
            token.content = f" (<code>{escape(unserved)}</code> in the source code)"
            unserved = None
