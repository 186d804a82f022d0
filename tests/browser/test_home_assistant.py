"""A home that feeds Home Assistant, from an empty server to what a subscriber hears."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD
from tests.browser.test_phone import join
from tests.e2e.service import Service, wait_for
from tests.mosquitto import PASSWORD as BROKER_PASSWORD
from tests.mosquitto import USER, Mosquitto

pytestmark = pytest.mark.slow

AT_HOME = {"latitude": 50.846612, "longitude": 4.352817}
AWAY = {"latitude": 50.901234, "longitude": 4.401234}
_HOUSE = b"Name,Latitude,Longitude,Radius\nHome,50.846612,4.352817,80\n"


def test_a_phone_comes_home_and_leaves_and_no_coordinate_is_published(new_page, tmp_path):
    site = Service(tmp_path, SBFWEB_TILE_URL="", SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1")
    with site, Mosquitto(tmp_path) as mosquitto, mosquitto.listening() as heard:
        page = new_page()
        _set_up_the_house(page, site)
        page.get_by_role("link", name="Devices", exact=True).click()
        page.get_by_label("Name of a new device").fill("Anna's phone")
        page.keyboard.press("Enter")
        phone = new_page(geolocation=AT_HOME)
        phone.expected_errors.append("503")  # until the first filter is ready
        join(phone, page.get_by_label("Enrolment link").input_value())

        page.get_by_role("link", name="Alerts").click()
        page.get_by_role("link", name="Home Assistant").click()
        page.get_by_label("Host").fill("127.0.0.1")
        page.get_by_label("Port").fill(str(mosquitto.port))
        page.get_by_label("User name").fill(USER)
        page.get_by_label("Password").fill("a wrong one")
        page.get_by_role("button", name="Add broker").click()
        expect(page.locator("#broker-state")).to_contain_text("refused the login")
        page.get_by_text("Change the settings").click()
        page.get_by_label("Password").fill(BROKER_PASSWORD)
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#broker-state")).to_contain_text("1 device is published")

        [config] = wait_for(lambda: [json.loads(p) for t, p in heard if t.endswith("/config")])
        assert config["device"]["name"] == "Anna's phone"

        def states():
            return [payload for topic, payload in heard if topic == config["state_topic"]]

        wait_for(lambda: states()[-1:] == ["home"], "home")
        phone.context.set_geolocation(AWAY)
        wait_for(lambda: states()[-1] == "not_home", "not_home")
        expect(page.locator("#trackers")).to_contain_text("not_home")
        page.get_by_role("button", name="Send a test").click()
        expect(page.locator("#broker-state")).to_contain_text("The last test reached the broker")
        assert not re.search(r"latitude|longitude|\d\.\d", str(heard))
        assert BROKER_PASSWORD not in page.content() + site.log

        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Remove").click()
        wait_for(lambda: not mosquitto.retained(), "the topics to be cleared")
        phone.close()
        page.close()  # both would go on calling the server that now stops


def _set_up_the_house(page, site):
    page.goto(re.search(r"one-time link: (\S+)", site.log)[1])
    page.get_by_label("Username").fill("first")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Create the first").click()
    page.get_by_label("Name").fill("Family")
    page.get_by_role("button", name="Create set").click()
    page.get_by_role("link", name="Settings").click()
    page.locator("[name=report_interval]").select_option("1")
    page.locator("[name=exit_delay]").select_option("0")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("The settings are saved")).to_be_visible()
    page.get_by_role("link", name="Map", exact=True).click()
    page.get_by_role("link", name="Import and export").click()
    page.get_by_label("File").set_input_files({"name": "a.csv", "mimeType": "", "buffer": _HOUSE})
    page.get_by_role("button", name="Preview").click()
    expect(page.locator(".legend")).to_contain_text("1 to add")
    page.get_by_role("button", name="Save").click()
    wait_for(lambda: site.query("SELECT 1 FROM catalog_area"), "the area")
