"""An import's reading in the API."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from areas.imports import import_jobs

SHOP = "name,a=b,lat,lon,radius\nShop,7,33.45,70.66,2\n"


@pytest.fixture
def imported(api, area_set):
    def run(text, **options):
        url = f"/api/v1/sets/{area_set.pk}/imports"
        file = SimpleUploadedFile("shops.csv", text.encode())
        job = api.post(url, {"file": file, **options}, format="multipart").json()
        if "id" not in job:
            return job
        import_jobs.run(job["id"])
        return api.get(f"{url}/{job['id']}").json()

    return run


def test_a_request_sets_the_reading_and_the_result_shows_it(imported, area_set):
    job = imported(SHOP, columns=["name=a=b"], hemisphere="SW", radius_unit="km")
    area = area_set.areas.get(name="7")
    assert (area.geometry["coordinates"], area.radius) == ([-70.66, -33.45], 2000)
    [reading] = job["result"]["readings"]
    assert [c["role"] for c in reading["columns"]] == [
        None,
        "name",
        "latitude",
        "longitude",
        "radius",
    ]
    assert reading["rows"] == [["Shop", "7", "33.45", "70.66", "2"]]
    assert reading["parts"]["radius"]["unit"] == "km" and reading["parts"]["name"]["chosen"]


def test_a_request_sets_the_order_of_a_pair(imported, area_set):
    imported('name,where\nShop,"4.3, 50.8"\n', columns=["pair=where"], order="lon-lat", radius=50)
    assert area_set.areas.get(name="Shop").geometry["coordinates"] == [4.3, 50.8]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("name,lat,lon\nA,50,4\n", "radius"), ("name,lat,latitude,lon\nA,50,51,4\n", "columns")],
)
def test_a_question_has_the_reading_and_names_the_option(imported, text, wanted):
    job = imported(text)
    assert (job["state"], job["result"]["asks_for"]) == ("failed", [wanted])
    assert job["result"]["readings"][0]["columns"][1]["title"] == "lat"


def test_cells_that_a_database_cannot_store_do_not_break_the_import(imported):
    point = '"geometry": {"type": "Point", "coordinates": [4, 50]}'
    text = f'{{"type": "Feature", {point}, "properties": {{"note": "a\\u0000\\ud800"}}}}'
    assert imported(text, radius=50)["result"]["readings"][0]["rows"] == [["a??"]]


@pytest.mark.parametrize(
    "options",
    [
        *({"columns": each} for each in (["lat"], ["height=lat"], ["name=lat", "radius=lat"])),
        *({"order": "xy"}, {"hemisphere": "NS"}, {"radius_unit": "furlong"}),
    ],
)
def test_a_wrong_choice_is_named(imported, options):
    assert imported(SHOP, **options)["error"]["fields"].keys() == options.keys()
