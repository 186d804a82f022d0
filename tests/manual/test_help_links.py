"""Each page of the dashboard leads to the part of the manual that explains it."""

import re

import pytest

from frontend.navigation import HELP_OUTSIDE_SETS, SETTINGS, TABS
from tests.frontend.conftest import as_role  # noqa: F401

PAGES = [SETTINGS, *(page for tab in TABS for page in tab.pages)]


@pytest.mark.parametrize(
    "topic", sorted({page.help for page in PAGES} | {*HELP_OUTSIDE_SETS.values()})
)
def test_topic_is_served_with_its_heading(client, topic):
    name, _, anchor = topic.partition("#")
    response = client.get(f"/help/{name}")
    assert response.status_code == 200
    assert not anchor or f'id="{anchor}"' in response.text


def test_every_page_opens_marks_itself_and_links_to_its_own_help(as_role, area_set):  # noqa: F811
    viewer = as_role("viewer")
    for page in PAGES:
        text = viewer.get(f"/sets/{area_set.pk}/{page.path}").text
        assert f'href="/help/{page.help}"' in text, page
        marked = re.findall(r'aria-current="page">([^<]+)</a>', text)
        assert marked[:1] == ([] if page == SETTINGS else [page.label])
