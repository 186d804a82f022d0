import re

from django.contrib.staticfiles import finders

from tests.world import CURRENT, REPORTS, problem, run


def test_the_openapi_document_is_valid_and_has_no_warnings():
    assert REPORTS in run("spectacular", "--validate", "--fail-on-warn")


def test_anyone_can_read_the_document(client):
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert {"/api/v1/enrol", CURRENT, CURRENT + "s/{version}", REPORTS} <= set(paths)


def test_the_docs_page_needs_no_other_host(client):
    addresses = re.findall('(?:src|href)="([^"]+)"', client.get("/api/v1/docs").text)
    assert any("swagger-ui-bundle" in address for address in addresses)
    for address in addresses:
        if address.startswith("/static/"):
            assert finders.find(address.removeprefix("/static/"))
        else:
            assert client.get(address).status_code == 200
            assert re.match("/[a-z]", address)


def test_an_unknown_route_answers_in_the_one_error_shape(client):
    assert problem(client.post("/api/v1/nothing")) == (404, "not_found")
