"""Pages and the API never name a command-line flag, since their users have no command line."""

import ast
import re
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.frontend.test_files import finish

ROOT = Path(__file__).parents[2]
FLAG = re.compile(r'(?<![\w-])(?<!var\()(?<!Property\(")--[a-z][a-z-]+')
"""A CSS variable is written like a flag, in `var()` and in a script's `setProperty()`."""
WHOLE_COMMAND = re.compile(r"sbfweb (relay|witness) --join|<code>sbf-device enrol LINK[^<]*")
"""These are given to someone who has a terminal, to run as they are."""
COMMANDS_ONLY = ("*/management/commands/*", "areas/*/commands.py", "areas/imports/summaries.py")
SOURCES = ("areas/**/*.py", "frontend/**/*.py", "protocol/coverage/*.py")
SHARED_READERS = ("protocol/formats/columns/*.py", "protocol/formats/t[ae][bx]*.py")
PAGES = ("frontend/**/*.html", "areas/**/*.html", "frontend/static/js/**/*.js")


def files(*patterns):
    found = [path for pattern in patterns for path in ROOT.glob(pattern)]
    return [path for path in found if not any(map(path.match, COMMANDS_ONLY))]


def flags(text):
    return FLAG.findall(WHOLE_COMMAND.sub("", text))


def messages(path):
    """Its strings, without the docstrings."""
    nodes = list(ast.walk(ast.parse(text))) if "--" in (text := path.read_text()) else []
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant))
    return "\n".join(str(node.value) for node in constants if node not in docstrings)


def test_the_search_finds_the_flags_of_a_command():
    assert "--radius" in flags(messages(ROOT / "areas/imports/management/commands/import_areas.py"))


def test_no_message_label_or_template_holds_a_flag():
    texts = {path: messages(path) for path in files(*SOURCES, *SHARED_READERS)}
    texts |= {path: path.read_text() for path in files(*PAGES)}
    assert len(texts) > 300
    assert {str(path): flags(text) for path, text in texts.items() if flags(text)} == {}


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon\nA,50,4\n",
        "name,lat,lon,radius\nA,50,4,50\nB,139,35,50\nCafé,50,5,\n",
        "name,x,y,radius\nA,148680,170400,50\n",
        'name,wkt\nA,"LINESTRING (4 50, 5 51)"\n',
        "name,lat,lon,radius\nA,50,4,900000\n",
    ],
)
def test_a_preview_that_gives_advice_names_no_flag(as_role, area_set, text):
    editor, file = as_role("editor"), SimpleUploadedFile("a.csv", text.encode("cp1252"))
    page = finish(editor, editor.post(f"/sets/{area_set.pk}/files", {"file": file}))
    assert "Update the preview" in page.text and flags(page.text) == []
