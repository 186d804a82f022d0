"""At ε = 20 a sketch has next to no noise, so the crowds that a test makes are the truth."""

import csv
import re
from datetime import UTC, datetime, timedelta

import pytest

from areas.catalog.models import AreaSet
from areas.footfall import surveys
from areas.footfall.models import Release, Sensor, Survey
from protocol.sketches import Counter
from sbfweb.demo import seeding
from tests.world import ZOO, add_area

MONDAY = datetime(2024, 3, 4, tzinfo=UTC)
SETTINGS = {"crowd": 500, "epsilon": 2, "period": 3600}


@pytest.fixture
def url(area_set):
    return f"/sets/{area_set.pk}/footfall"


@pytest.fixture
def survey(area_set):
    survey = surveys.set_up(area_set, crowd=10_000, epsilon=20, period=86_400)
    survey.bit_count = 100_000  # plenty, and much quicker than the best size
    survey.save()
    return survey


def sensor_in(survey, name):
    found = survey.sensors.filter(name=name).first()
    return found or surveys.add_sensor(survey, survey.area_set.areas.get(name=name), name)[0]


def release(survey, name, day, people, partial=False, sensor=None):
    counter = Counter(survey.design)
    counter.add(b"%d" % person for person in people)
    data = counter.release(partial=partial).to_bytes()
    surveys.store(sensor or sensor_in(survey, name), MONDAY + timedelta(days=day), data)


def near(people):
    return pytest.approx(people, rel=0.15)


def test_each_empty_page_leads_to_the_next_step(as_role, area_set, url):
    editor = as_role("editor")
    assert "Set it up" in editor.get(url).text
    assert editor.post(f"{url}/settings", SETTINGS).url == f"{url}/sensors"
    assert Survey.objects.values(*SETTINGS).get() == SETTINGS
    assert "Add a sensor" in editor.get(url).text
    page = editor.post(
        f"{url}/sensors", {"name": "gate", "area": area_set.areas.first().pk}, follow=True
    )
    assert re.search(r"/sensor#[\w-]{20}", page.text)
    assert "no-store" in page["Cache-Control"]
    assert "No sketch has arrived" in editor.get(url).text
    assert "delete them before" in editor.post(f"{url}/settings", SETTINGS).text


def test_set_up_tells_the_error_and_the_spending(as_role, url):
    viewer = as_role("viewer")

    def outlook(**changes):
        return viewer.get(f"{url}/outlook.json", SETTINGS | changes).json()

    def error(epsilon):
        return int(re.search(r"±(\d+)", outlook(epsilon=epsilon)["error"])[1])

    assert error(1) > error(5) > 0
    assert "ε = 48 a day, and 336 a week" in outlook()["spending"]
    assert outlook(crowd="many") == {"warning": "Crowd size: Enter a whole number."}


def test_viewer_sees_but_cannot_change(as_role, survey, url):
    viewer, sensor = as_role("viewer"), sensor_in(survey, "Zoo")
    for path in ("settings", "sensors", f"sensors/{sensor.pk}"):
        assert viewer.get(f"{url}/{path}").status_code == 200
        assert viewer.post(f"{url}/{path}", {"stop": "", "delete": ""}).status_code == 403
    assert Sensor.objects.exists()


def test_editor_revokes_relinks_deletes_and_stops(as_role, survey, url):
    editor, page = as_role("editor"), f"{url}/sensors/{sensor_in(survey, 'Zoo').pk}"
    editor.post(page, {"revoke": ""})
    assert Sensor.objects.get().state == "revoked"
    assert "/sensor#" in editor.post(page, {"link": ""}, follow=True).text
    assert "/sensor#" not in as_role("admin").get(page).text
    editor.post(page, {"delete": ""})
    assert not Sensor.objects.exists()
    editor.post(f"{url}/settings", {"stop": ""})
    assert not Survey.objects.exists()


def test_counts_flows_returns_and_spending_match_the_crowds(as_role, survey, url):
    release(survey, "Zoo", 0, range(2000))
    release(survey, "Zoo", 2, range(1000, 4000), partial=True)
    release(survey, "Park", 0, range(800))
    page = as_role("viewer").get(url, {"area": sensor_in(survey, "Zoo").area_id})
    figures = page.context["figures"]
    points = [(p["place"], p.get("value"), p["partial"]) for p in figures["counts"][1]["points"]]
    assert points == [(0, near(2000), False), (1, None, True), (2, near(3000), True)]
    assert [line["value"] for line in figures["map"]["lines"]] == [near(800)]
    assert [p["value"] for p in figures["returns"]["points"]] == [near(3000), near(1000)]
    assert re.search("ε = 40</strong> at one sensor, and <strong>ε = 60<", page.text)
    assert ">partial<" in page.text
    assert "simulated" not in page.text


def test_day_without_one_sensors_sketch_is_marked_everywhere(as_role, survey, url):
    back, _ = surveys.add_sensor(survey, sensor_in(survey, "Zoo").area, "Back door")
    surveys.add_sensor(survey, back.area, "Not yet mounted")
    for day in range(3):
        release(survey, "Zoo", day, range(500))
        release(survey, "Park", day, range(200))
        if day != 1:
            release(survey, "Zoo", day, range(500, 1000), sensor=back)
    viewer = as_role("viewer")
    page = viewer.get(url)
    park, zoo = page.context["figures"]["counts"]
    assert [point["partial"] for point in zoo["points"]] == [False, True, False]
    assert (zoo["total"]["partial"], park["total"]["partial"]) == (True, False)
    assert page.context["total"]["partial"] and page.context["returns"]["points"][0]["partial"]
    assert page.context["figures"]["map"]["lines"][0]["partial"]
    assert page.text.count(">only 1 of 2 sensors<") == 1
    file = viewer.get(f"{url}/counts.csv").getvalue().decode("utf-8-sig")
    [row] = (row for row in csv.DictReader(file.splitlines()) if row["complete"] == "no")
    assert (row["area"], row["start"][:10], int(row["people"])) == ("Zoo", "2024-03-05", near(500))
    assert (row["sensors_sent"], row["sensors_due"]) == ("1", "2")
    alone = viewer.get(url, {"since": "2024-03-05", "until": "2024-03-06"})
    assert alone.context["total"]["partial"]


def test_set_up_promises_the_interval_that_a_real_week_has(as_role, area_set, url):
    settings, viewer = {"crowd": 3000, "epsilon": 3, "period": 86_400}, as_role("viewer")
    words = viewer.get(f"{url}/outlook.json", settings | {"sensors": 2}).json()["error"]
    promised = int(re.search(r"A week of 2 sensors: within ±(\d+)", words)[1])
    survey = surveys.set_up(area_set, **settings)
    for day in range(7):
        release(survey, "Zoo", day, range(day, 1500, 7))
        release(survey, "Park", day, range(1500 + day, 3000, 7))
    total = viewer.get(url).context["total"]
    assert (total["high"] - total["low"]) / 2 == pytest.approx(promised, rel=0.15)
    assert f"2 sensors: within ±{promised} " in viewer.get(f"{url}/settings").text
    hourly = viewer.get(f"{url}/outlook.json", SETTINGS).json()
    assert "A week of 1 sensor: too noisy" in hourly["error"] and hourly["warning"]


def test_flow_that_may_be_zero_says_so_and_has_no_line(as_role, survey, url):
    release(survey, "Zoo", 0, range(2000))
    release(survey, "Park", 0, [])
    page = as_role("viewer").get(url)
    assert page.context["figures"]["map"]["lines"] == []
    assert "cannot be told from zero" in page.text.partition('class="matrix"')[2]


def test_saturated_sketch_shows_a_message_and_no_number(as_role, survey, url):
    survey.bit_count = 64
    survey.save()
    release(survey, "Zoo", 0, range(5000))
    page = as_role("viewer").get(url)
    assert "value" not in page.context["total"]
    assert re.search(r'class="problem">[^<]*(saturated|full)', page.text)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"since": "2024-03-05", "until": "2024-03-06"}, "No period with a sketch"),
        ({"since": "2024-03-05", "until": "2024-03-01"}, "must end after it begins"),
        ({"since": "soon"}, "Give a time such as"),
        ({"until": "0001-01-01"}, "Give a time such as"),
    ],
)
def test_range_without_estimates_says_why(as_role, survey, url, query, words):
    release(survey, "Zoo", 0, range(100))
    assert words in as_role("viewer").get(url, query).text


def test_names_stay_text(as_role, area_set, survey, url):
    add_area(area_set, "<b>Gate", ZOO)
    release(survey, "<b>Gate", 0, range(100))
    release(survey, "Zoo", 0, range(100))
    viewer = as_role("viewer")
    for page in (viewer.get(url), viewer.get(f"{url}/sensors")):
        assert "&lt;b&gt;Gate" in page.text
        assert "<b>" not in page.text


def test_demo_makes_one_week_marked_as_simulated(as_role, storage, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    seeding.seed()
    seeding.seed()
    assert Release.objects.count() == Release.objects.filter(sensor__simulated=True).count() == 42
    page = as_role("viewer").get(f"/sets/{AreaSet.objects.get(name='Brussels').pk}/footfall")
    assert "not real people" in page.text
    assert len(page.context["figures"]["map"]["lines"]) >= 4
