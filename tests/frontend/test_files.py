import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from areas.catalog.models import AreaSet
from areas.imports import import_jobs
from areas.imports.models import Import
from tests.world import OUTSIDE, add_area

TABLE = b"name;lat;lon\nDepot;50,80;4,30\nBroken;north;4,31\n"
OPTIONS = {"cell_size": "0.001", "suite": "sealed-paillier"}


@pytest.fixture
def editor(as_role):
    return as_role("editor")


def finish(client, response):
    """Does the worker's part, and returns the page that the browser would reload."""
    import_jobs.run(Import.objects.get().pk)
    return client.get(response.url, follow=True)


def previewed(client, area_set, **options):
    file = SimpleUploadedFile("depots.txt", TABLE)
    page = finish(client, client.post(f"/sets/{area_set.pk}/files", {"file": file}))
    return send(client, page, **options) if options else page


def send(client, page, **fields):
    return finish(client, client.post(page.request["PATH_INFO"], {**OPTIONS, **fields}))


def names(area_set):
    return sorted(area.name for area in area_set.areas.all())


def test_points_without_a_radius_are_a_question_and_no_error(editor, area_set):
    page = previewed(editor, area_set)
    assert "How large are these places?" in page.text and page.text.count('name="radius"') == 1
    assert "notice error" not in page.text
    assert "Save these areas" not in page.text


def test_preview_lists_skips_and_saves_nothing_until_asked(editor, area_set):
    page = previewed(editor, area_set, radius=50)
    assert "1 to add" in page.text and "Broken" in page.text
    assert names(area_set) == ["Park", "Zoo"]
    assert "1 added" in send(editor, page, radius=50, save="").text
    assert names(area_set) == ["Depot", "Park", "Zoo"]


def test_options_changed_after_the_preview_are_previewed_not_saved(editor, area_set):
    page = previewed(editor, area_set, radius=50)
    assert "2 to remove" in send(editor, page, radius=50, remove_missing="on", save="").text
    assert names(area_set) == ["Park", "Zoo"]


def test_area_drawn_after_the_preview_is_not_removed_unseen(editor, area_set):
    page = previewed(editor, area_set, radius=50, remove_missing="on")
    add_area(area_set, "New", OUTSIDE)
    page = send(editor, page, radius=50, remove_missing="on", save="")
    assert "changed after the preview" in page.text
    assert names(area_set) == ["New", "Park", "Zoo"]


def test_oversized_upload_is_refused_by_its_header(editor, area_set):
    response = editor.post(f"/sets/{area_set.pk}/files", CONTENT_LENGTH=str(10**9))
    assert response.status_code == 413


def test_export_keeps_the_sets_name_out_of_the_header_syntax(as_role, area_set):
    AreaSet.objects.update(name='a"b/é')
    response = as_role("viewer").get(f"/sets/{area_set.pk}/files/areas.geojson")
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''a_b_%C3%A9.geojson"
    assert len(json.loads(response.getvalue())["features"]) == 2
