"""The pages speak to an operator, who is not a cryptographer."""

import re
from pathlib import Path

import pytest
from django.utils.html import strip_tags

from areas.catalog.models import AreaSet
from areas.common.words import surface
from areas.footfall import surveys
from tests.world import ZOO, add_area, enrolled, publish

FRONTEND = Path(__file__).parents[2] / "frontend"
EXPLANATIONS = {
    r"\bsalts?\b|\bsuites?\b|\bhits?\b|\d°": None,
    r"\bcells?\b": "cut into cells",
    r"\bfilters?\b": "encrypted copy of your areas|which is an encrypted table",
    r"\bsketch": "a summary that lists no one",
    r"\bslots?\b": "rows are called slots",
    r"\btiles?\b(?!\.openstreetmap)": "square blocks of cells",
    "ε": r"\(epsilon\)",
}


@pytest.mark.parametrize(
    ("square_metres", "words"),
    [
        (317.9, "318 m²"),
        (31_416, "31,400 m²"),
        (999_600, "1 km²"),
        (2_345_678, "2.35 km²"),
        (30_689e6, "30,700 km²"),
    ],
)
def test_ground_is_in_square_metres_or_kilometres(square_metres, words):
    assert surface(square_metres).split() == words.split()


@pytest.mark.usefixtures("storage")
@pytest.mark.parametrize("suite", ["tiled-curve", "classic-paillier"])
def test_a_page_that_uses_a_word_of_the_trade_explains_it(as_role, suite):
    area_set = AreaSet.objects.create(name="city", suite=suite)
    zoo = add_area(area_set, "Zoo", ZOO)
    publish(area_set)
    van, client = enrolled(area_set, "van").device, as_role("editor")
    surveys.add_sensor(surveys.set_up(area_set, crowd=100), zoo, "gate")
    pages = ["areas", "files", "devices", f"devices/{van.pk}", "filters", "audit"]
    pages += ["reports/events", "footfall", "footfall/sensors", "footfall/settings"]
    for url in ["/relays", *(f"/sets/{area_set.pk}/{page}" for page in pages)]:
        response = client.get(url, follow=True)
        assert response.status_code == 200, url
        main = response.text.partition("<main")[2]
        text = strip_tags(re.sub(r"(?s)<(script|nav)\b.*?</\1>", "", main)).lower()
        for word, explanation in EXPLANATIONS.items():
            if re.search(word, text):
                assert explanation and re.search(explanation, text), (url, word)


def test_no_list_needs_a_ctrl_click():
    lists = re.compile(
        r"<select[^>]*\bmultiple|\bSelectMultiple|MultipleChoiceField\((?!.*widget=)"
    )
    for path in [*FRONTEND.rglob("*.html"), *FRONTEND.rglob("*.py")]:
        source = re.sub(r"\n(?:    )+", " ", path.read_text())
        assert not lists.search(source), path
