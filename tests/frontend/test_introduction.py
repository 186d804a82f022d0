"""What a set tells those who are asked to join it."""

from areas.devices import enrolment
from tests.frontend.test_sets import settings_of

SAID = {"organisation": "Zoë & <b>Co</b>", "purpose": "To time vans.", "contact": "+32 2 555 01 00"}
NUDGE = "Give your organisation, purpose and contact"


def test_settings_reach_the_terms_and_end_the_nudge(as_role, area_set, client):
    editor, root = as_role("editor"), f"/sets/{area_set.pk}/"
    assert NUDGE in editor.get(f"{root}devices").text
    editor.post(f"{root}settings", settings_of(area_set, **SAID, retention_days=30, erase_after=30))
    assert NUDGE not in editor.get(f"{root}devices").text
    code = enrolment.add_device(area_set, "Van")[1].partition("#")[2]
    terms = client.post("/api/v1/enrol/terms", {"code": code}, "application/json").json()
    assert terms.items() >= {**SAID, "retention_days": 30}.items()


def test_the_api_sets_them_and_takes_one_line_only(as_role, area_set):
    editor, url = as_role("editor"), f"/api/v1/sets/{area_set.pk}"
    assert editor.patch(url, SAID, "application/json").json().items() >= SAID.items()
    refused = editor.patch(url, {"purpose": "One\ntwo"}, "application/json")
    assert refused.status_code == 400 and "one line" in refused.text
