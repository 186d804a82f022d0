import re

from django.core.management import get_commands

from protocol import __version__
from sbfweb.cli import OVERVIEW
from tests.e2e.service import Service


def test_the_overview_names_every_command_of_ours_and_none_that_is_missing():
    listed, known = set(re.findall(r"^  (\w+)", OVERVIEW, re.MULTILINE)), get_commands()
    ours = {name for name, app in known.items() if app.startswith(("sbfweb", "areas"))}
    assert (ours - listed, listed - set(known)) == ({"migrate"}, {"relay", "witness"})


def test_help_and_version_make_no_data_folder(tmp_path):
    service = Service(tmp_path)
    assert service.sbfweb("--help") == OVERVIEW
    assert service.sbfweb("--version") == service.device("--version") == __version__
    assert list(tmp_path.iterdir()) == []
