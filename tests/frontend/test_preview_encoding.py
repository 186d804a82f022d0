from django.core.files.uploadedfile import SimpleUploadedFile

from tests.frontend.test_files import finish

TOWNS = "name,lat,lon\nBrno,49.2,16.6\nPlzeň,49.74,13.37\n"


def test_the_preview_names_the_encoding_and_offers_another(as_role, area_set):
    editor, file = as_role("editor"), SimpleUploadedFile("a.csv", TOWNS.encode("cp1250"))
    page = finish(editor, editor.post(f"/sets/{area_set.pk}/files", {"file": file})).text
    assert "Encoding: Windows-1252, in which a name reads &quot;Plzeò&quot;." in page
    assert page.count('name="encoding"') == 1
    assert page.index('name="encoding"') < page.index("<summary>Projection")
