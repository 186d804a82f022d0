import base64
import hashlib

import pytest
from django.core.files.storage import default_storage

from areas.catalog.models import AreaSet
from tests.world import CURRENT, enrolled, problem, publish


def test_before_the_first_filter_a_device_is_told_to_come_back(van):
    response = van.get(CURRENT)
    assert (problem(response), response["Retry-After"]) == ((503, "no_filter"), "1")


def test_the_download_is_what_was_announced_and_holds_no_salt(built, van):
    announced = van.get(CURRENT).json()
    data = van.get(f"{CURRENT}s/1", HTTP_ACCEPT="application/octet-stream").getvalue()
    assert len(data) == announced["bytes"]
    assert hashlib.sha256(data).hexdigest() == announced["sha256"]
    assert data.startswith(base64.b64decode(announced["header"]))
    assert base64.b64decode(announced["salt"]) not in data


@pytest.mark.parametrize("path", [CURRENT, f"{CURRENT}s/1"])
def test_a_known_etag_saves_the_download(built, van, path):
    first = van.get(path)
    assert first.getvalue()
    again = van.get(path, HTTP_IF_NONE_MATCH=first["ETag"])
    assert (again.status_code, again.content, again["ETag"]) == (304, b"", first["ETag"])


def test_the_etag_changes_with_the_interval_and_with_the_filter(area_set, built, van):
    first = van.get(CURRENT)
    AreaSet.objects.update(report_interval=5)
    second = van.get(CURRENT, HTTP_IF_NONE_MATCH=first["ETag"])
    assert second.json()["report_interval"] == 5
    area_set.areas.update(priority=1)
    publish(area_set)
    assert van.get(CURRENT, HTTP_IF_NONE_MATCH=second["ETag"]).json()["version"] == 2


def test_a_device_gets_only_its_own_sets_filters(built, van):
    for version in (0, 2, 10**30):
        assert problem(van.get(f"{CURRENT}s/{version}")) == (404, "filter_unknown")
    stranger = enrolled(AreaSet.objects.create(name="town"), "bike")
    assert problem(stranger.get(f"{CURRENT}s/1")) == (404, "filter_unknown")


def test_a_lost_file_is_a_clear_error(built, van, storage, caplog):
    (storage / built.file).unlink()
    assert problem(van.get(f"{CURRENT}s/1")) == (503, "no_filter")
    assert "sbfweb build" in caplog.text


@pytest.fixture(params=["disk", "memory"])
def data(request, settings, area_set):
    """The bytes of filter 1, in either kind of storage."""
    if request.param == "memory":
        memory = {"BACKEND": "django.core.files.storage.InMemoryStorage"}
        settings.STORAGES = {**settings.STORAGES, "default": memory}
    with default_storage.open(publish(area_set).file) as file:
        return file.read()


def test_a_range_gives_those_bytes(data, van):
    size, etag = len(data), f'"{hashlib.sha256(data).hexdigest()}"'
    ranges = {"100-": (100, size), "5-9": (5, 10), "-7": (size - 7, size), "0-9999999": (0, size)}
    for asked, (start, stop) in ranges.items():
        response = van.get(f"{CURRENT}s/1", HTTP_RANGE=f"bytes={asked}", HTTP_IF_RANGE=etag)
        assert (response.status_code, response.getvalue()) == (206, data[start:stop])
        assert response["Content-Range"] == f"bytes {start}-{stop - 1}/{size}"
        assert response["Content-Length"] == str(stop - start)


def test_a_range_past_the_end_is_refused(data, van):
    for asked in (f"{len(data)}-", "-0", f"{10**25}-"):
        response = van.get(f"{CURRENT}s/1", HTTP_RANGE=f"bytes={asked}")
        assert (response.status_code, response["Content-Range"]) == (416, f"bytes */{len(data)}")


def test_an_odd_range_or_another_files_etag_gives_the_whole(data, van):
    odd = [{"Range": text} for text in ("bytes=9-5", "bytes=0-1,5-6", "bytes=-", "slots=1-")]
    for headers in [*odd, {"Range": "bytes=5-", "If-Range": '"other"'}]:
        response = van.get(f"{CURRENT}s/1", headers=headers)
        assert (response.status_code, response.getvalue()) == (200, data)
        assert response["Accept-Ranges"] == "bytes"
