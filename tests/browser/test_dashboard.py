import re

import pytest
from playwright.sync_api import expect

from frontend.navigation import SETTINGS, TABS
from tests.browser.conftest import PASSWORD
from tests.e2e.service import Service
from tests.world import ZOO, around

pytestmark = pytest.mark.slow


def test_first_start_leads_from_the_printed_link_to_a_qr_code(new_page, tmp_path):
    with Service(tmp_path, SBFWEB_TILE_URL="") as fresh:
        page = new_page(timezone_id="Europe/Brussels")
        page.goto(re.search(r"one-time link: (\S+)", fresh.log)[1])
        page.get_by_label("Username").fill("first")
        page.get_by_label("Password", exact=True).fill(PASSWORD)
        page.get_by_label("Password again").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Create the first").click()
        page.get_by_label("Name").fill("depots")
        page.get_by_role("button", name="Create set").click()
        page.get_by_role("link", name="Settings").click()
        expect(page.get_by_label("Time zone")).to_have_value("Europe/Brussels")
        page.get_by_role("link", name="Devices", exact=True).click()
        page.get_by_label("Name of a new device").fill("van")
        page.keyboard.press("Enter")
        expect(page.get_by_alt_text("QR code")).to_be_visible()
        fresh.device("enrol", page.get_by_label("Enrolment link").input_value())


def test_pages_fit_a_phone_under_one_row_and_show_every_tab(log_in, new_set):
    _, url = new_set({"Zoo": around(ZOO)})
    page = log_in("admin", viewport={"width": 360, "height": 740})
    for place in (SETTINGS, *(place for tab in TABS for place in tab.pages)):
        page.goto(url + place.path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, place
        assert page.locator(".top").bounding_box()["height"] < 60
        for tab in page.locator(".tabs a").all():
            expect(tab).to_be_in_viewport(ratio=1)
    for name in ("Users", "API keys", "Changes", "Password", "All area sets"):
        page.get_by_role("button", name="Menu").click()
        with page.expect_navigation():
            page.get_by_role("link", name=name).click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, name


def test_theme_follows_the_system_but_print_stays_light(log_in):
    page = log_in("viewer", color_scheme="dark")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.emulate_media(media="print")
    expect(page.locator("html")).to_have_css("color-scheme", "light")


def test_api_docs_page_needs_no_other_host(server, new_page):
    page = new_page()
    page.goto(f"{server.url}/api/v1/docs")
    expect(page.get_by_text("/api/v1/device/reports")).to_be_visible()


def test_upload_is_previewed_and_then_saved(server, log_in, new_set):
    name, url = new_set({"Zoo": around(ZOO)})
    page = log_in()
    page.goto(url + "files")
    table = b"Name,Latitude,Longitude\n<img src=x>,50.86,4.36\n"
    page.get_by_label("File").set_input_files({"name": "a.csv", "mimeType": "", "buffer": table})
    page.get_by_role("button", name="Preview").click()
    page.get_by_label("Radius of points").fill("100")
    page.get_by_role("button", name="Show the circles").click()
    expect(page.locator(".legend")).to_contain_text("1 to add")
    expect(page.locator("#map")).to_contain_text("<img src=x>")
    page.get_by_role("button", name="Save these areas").click()
    expect(page.get_by_text("1 added")).to_be_visible()
    assert server.status(name)["areas"] == 2


def test_encryption_page_says_what_a_choice_means_so_that_classic_is_no_trap(log_in, new_set):
    _, url = new_set({"Zoo": around(ZOO)})
    page = log_in()
    page.goto(url + "privacy/encryption")
    expect(page.locator("#effect")).to_contain_text("70 m by 111 m")
    warning = page.get_by_text("often gives away where the device is")
    expect(warning).to_be_hidden()
    page.get_by_label("Classic, Paillier").check()
    expect(warning).to_be_visible()
    page.get_by_label("Tiled, curve").check()
    expect(page.locator("#saving")).to_contain_text("download goes from")


def test_a_table_too_wide_for_a_phone_becomes_a_list_with_its_titles(server, log_in, new_set):
    name, _ = new_set({"Noordwijkerhoutsebinnenwegparkeerterrein": around(ZOO)})
    page = log_in("admin", viewport={"width": 360, "height": 740})
    page.goto(f"{server.url}/changes?q={name}")
    expect(page.locator(".too-wide [data-label='Area set']").first).to_have_text(name)
    assert page.locator(".scroll").evaluate("box => box.scrollWidth - box.clientWidth") == 0
    page.set_viewport_size({"width": 1200, "height": 740})
    expect(page.get_by_role("columnheader", name="Area set")).to_be_visible()
