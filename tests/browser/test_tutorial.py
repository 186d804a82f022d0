import re

import pytest

from tests.tutorial import steps


@pytest.mark.slow
def test_the_tutorial_leads_to_an_arrival_and_a_notice_past_each_picture(new_page, tmp_path):
    passed = []
    steps.follow(new_page(**steps.WINDOW), tmp_path, passed.append)
    assert passed == re.findall(r"!\[.*\]\((.+)\)", steps.TEXT)
