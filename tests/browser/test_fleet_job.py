"""docs/fleet.md, followed from the first login: forty vans, a notice, a deadline, a timesheet."""

import csv
import io
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD
from tests.e2e.service import Service
from tests.mail import mail_server  # noqa: F401
from tests.world import OUTSIDE, ZOO

pytestmark = pytest.mark.slow

ZONE = "Europe/Brussels"
DEPOTS = f"name,lat,lon,radius\nDepot,{ZOO[0]},{ZOO[1]},150\n".encode()


@pytest.fixture
def page(new_page, tmp_path):
    with Service(tmp_path, SBFWEB_TILE_URL="", SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1") as fresh:
        page = new_page(timezone_id=ZONE)
        page.goto(re.search(r"one-time link: (\S+)", fresh.log)[1])
        page.get_by_label("Username").fill("dispatch")
        page.get_by_label("Password", exact=True).fill(PASSWORD)
        page.get_by_label("Password again").fill(PASSWORD)
        page.keyboard.press("Enter")
        yield page
        page.goto("about:blank")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name, exact=True).first.click()


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_text(name).click()
    return download.value.path().read_bytes()


def add_depot(page):
    follow(page, "Create the first")
    page.get_by_label("Name").fill("Vans")
    press(page, "Create set")
    follow(page, "Import and export")
    page.get_by_label("File").set_input_files({"name": "a.csv", "mimeType": "", "buffer": DEPOTS})
    press(page, "Preview")
    press(page, "Save these areas")
    expect(page.get_by_text("1 added")).to_be_visible()


def add_vans(page):
    follow(page, "Devices", "Add many")
    page.get_by_label("Paste the names").fill("\n".join(f"Van {n}" for n in range(1, 41)))
    page.get_by_label("Group").fill("North")
    press(page, "Add devices")
    page.get_by_role("heading", name="Links for 40 devices").wait_for()
    page.reload()
    expect(page.get_by_alt_text("QR code for")).to_have_count(40)
    rows = csv.DictReader(downloaded(page, "Download as CSV").decode("utf-8-sig").splitlines())
    return {row["name"]: row["link"] for row in rows}


def add_notice(page, port):
    follow(page, "Alerts", "Notices", "E-mail")
    page.get_by_label("Send to").fill("dispatch@example.org")
    page.get_by_label("Send from").fill("vans@example.org")
    page.get_by_label("Mail server").fill("127.0.0.1")
    page.get_by_label("Encryption").select_option("none")
    page.get_by_label("Port", exact=True).fill(str(port))
    page.get_by_label("A device arrives").check()
    page.get_by_label("Send the timesheet each week").check()
    press(page, "Add notice")


def add_expectation(page):
    """Returns the deadline: the first whole minute that leaves time to fill in the form."""
    follow(page, "Expectations")
    deadline = datetime.now(ZoneInfo(ZONE)) + timedelta(seconds=75)
    page.get_by_label("Area", exact=True).select_option(label="Depot")
    page.get_by_label("By", exact=True).fill(f"{deadline:%H:%M}")
    for day in ("Sat", "Sun"):
        page.get_by_label(day, exact=True).check()
    page.get_by_label("Some groups or devices").check()
    page.get_by_label("North").check()
    page.get_by_text("Grace, name and pausing").click()
    page.get_by_label("Being there counts from").fill(f"{deadline - timedelta(hours=1):%H:%M}")
    page.get_by_label("Minutes of grace").fill("0")
    press(page, "Add expectation")
    return f"{deadline:%H:%M}"


def drive(new_page, link, position):
    phone = new_page(geolocation={"latitude": position[0], "longitude": position[1]})
    phone.expected_errors += ["503", "ERR_CONNECTION"]  # before the first filter, and at the end
    phone.context.grant_permissions(["geolocation"])
    phone.goto(link)
    phone.get_by_role("button", name="Agree and start").click()
    expect(phone.locator("#last-sent")).to_contain_text("Last sent")


def test_fleet_is_enrolled_told_about_and_timed(page, new_page, mail_server):  # noqa: F811
    add_depot(page)
    links = add_vans(page)
    add_notice(page, mail_server.port)
    drive(new_page, links["Van 2"], ZOO)
    drive(new_page, links["Van 10"], OUTSIDE)
    deadline = add_expectation(page)

    mail_server.wait_for("Van 2 arrived at Depot")
    told = mail_server.wait_for(f"Van 10 had not reached Depot by {deadline}", seconds=120)
    assert told["To"] == "dispatch@example.org"
    follow(page, "Expectations", f"Depot by {deadline}")
    expect(page.get_by_text("1 of 2 missed it")).to_be_visible()
    expect(page.get_by_text("Elsewhere: Van 10")).to_be_visible()

    follow(page, "History")
    expect(page.get_by_role("rowheader", name="Van 2 at Depot")).to_be_visible()
    book = openpyxl.load_workbook(io.BytesIO(downloaded(page, "Download for Excel")))
    cells = {value for sheet in book for row in sheet.values for value in row}
    assert {"Van 2", "Depot"} <= cells
