import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import httpx
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import _USERS, TILES
from tests.browser.test_editor import HOME, Editor
from tests.e2e.service import Service, wait_for
from tests.geocoding.nominatim import DEPOT, nominatim

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def mock():
    with nominatim() as running:
        yield running


@pytest.fixture(scope="module")
def server(has_chromium, tmp_path_factory, mock):
    settings = {"SBFWEB_TILE_URL": TILES + "/{z}/{x}/{y}", "SBFWEB_GEOCODER_URL": mock.url}
    with Service(tmp_path_factory.mktemp("finder"), **settings) as service:
        service.sbfweb("shell", "--verbosity=0", "--command", _USERS)
        yield service


@pytest.fixture(scope="module")
def logins():
    return {}


def requests_of(page):
    page.wait_for_load_state("networkidle")
    seen = []
    page.on("request", lambda request: seen.append(request.url))
    return seen


def test_an_address_becomes_a_circle(log_in, new_set, mock):
    editor = Editor(log_in(), new_set(HOME)[1])
    page, name = editor.page, "<img src=x onerror=alert(1)> Depot"
    mock.reply = [DEPOT | {"lat": "10"}, DEPOT | {"name": name, "display_name": name}]
    expect(page.locator("#place-help")).to_contain_text("sends the address to 127.0.0.1")
    seen = requests_of(page)
    page.get_by_label("Go to").press_sequentially("Depot", delay=50)
    assert seen == []
    editor.press("Go")
    editor.press(name)
    expect(page.locator("#results")).to_contain_text("© OpenStreetMap contributors")
    expect(page.locator(".pin")).to_be_in_viewport()
    editor.press("Make a circle here")
    editor.save()
    made = editor.stored()[name]
    assert (made["coordinates"], made["radius"]) == ([4.3525, 50.8467], 100)
    assert not any("Depot" in url for url in seen)


def test_coordinates_are_read_without_a_request(log_in, new_set):
    editor = Editor(log_in(), new_set(HOME)[1])
    page, seen = editor.page, requests_of(editor.page)
    page.on("dialog", lambda dialog: dialog.accept())
    for typed in ("-33.5, 18.25", "-33,5 18,25", "33°30'S 18°15'00.0\"E", "S 33.5 E 18.25"):
        page.get_by_label("Go to").fill(typed)
        editor.press("Go")
        editor.press("Make a circle here")
        expect(editor.field("centre")).to_have_value("-33.5, 18.25")
    for typed, advice in (("139.01, 35.2", "swapped?"), ("geo:50.8467,4.3525", "in degrees")):
        page.get_by_label("Go to").fill(typed)
        editor.press("Go")
        expect(page.locator("#finding")).to_contain_text(advice)
    assert not any("addresses" in url for url in seen)


def test_going_to_where_i_am_sends_nothing_until_the_map_is_asked_for(log_in, new_set):
    here = {"latitude": 48.8584, "longitude": 2.2945, "accuracy": 20}
    editor = Editor(log_in(geolocation=here, permissions=["geolocation"]), new_set(HOME)[1])
    page, seen = editor.page, requests_of(editor.page)
    editor.press("Go to where I am")
    expect(page.locator("#finding")).to_contain_text("within 20 m")
    expect(page.locator("#withheld")).to_contain_text("would tell tiles.invalid where you are")
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_timeout(700)
    assert seen == []
    with page.expect_request(f"{TILES}/17/66371/45091"):
        editor.press("Show it anyway")


def test_many_editors_share_one_turn_and_a_hanging_service_holds_up_no_page(server, log_in, mock):
    cookies = {cookie["name"]: cookie["value"] for cookie in log_in().context.cookies()}
    options = {"cookies": cookies, "headers": {"X-CSRFToken": cookies["csrftoken"]}, "timeout": 30}

    def search(number):
        body = {"query": f"Secret {number}"}
        return httpx.post(f"{server.url}/addresses", json=body, **options).status_code

    def keep_trying(number):
        wait_for(lambda: search(number) == 200)

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(keep_trying, range(4)))
        assert min(later - earlier for earlier, later in pairwise(mock.times)) >= 1
        time.sleep(1.1)
        mock.drips, before = True, len(mock.asked)
        hanging = pool.submit(search, "hanging")
        wait_for(lambda: len(mock.asked) > before)
        assert set(pool.map(search, range(10, 22))) == {429}
        assert httpx.get(server.url, **options).status_code == 200
        assert not hanging.done()
        assert hanging.result() == 503
    mock.drips = False
    assert "Secret" not in server.log
