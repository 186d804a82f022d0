"""The poster job from start to finish, and the sheet of QR codes."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.test_phone import _RING, INSIDE, change_set, click

pytestmark = pytest.mark.slow
HALL = {"Hall": {"type": "Polygon", "coordinates": [_RING]}}


def pages_of(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def scan(new_page, link):
    phone = new_page(viewport={"width": 390, "height": 800}, geolocation=INSIDE)
    phone.context.grant_permissions(["geolocation"])
    phone.expected_errors += ["503", "401", "400"]
    phone.goto(link)
    return phone


def test_people_join_from_a_poster_and_the_approved_one_arrives(server, new_set, log_in, new_page):
    name, url = new_set(HALL)
    change_set(
        server, name, report_interval=1, organisation="Town Fair", purpose="To count queues."
    )
    operator = log_in()
    operator.on("dialog", lambda dialog: dialog.accept())
    operator.goto(url + "devices")
    operator.get_by_role("link", name="Join links").click()
    operator.get_by_label("Name", exact=True).fill("Main entrance")
    operator.get_by_label("Most devices").fill("3")
    operator.get_by_label("Group").fill("Guests")
    operator.get_by_label("I approve each one").check()
    click(operator, "Make link and poster")
    link = operator.get_by_label("Join link", exact=True).input_value()
    operator.reload()
    expect(operator.locator(".poster")).to_contain_text(link)
    assert pages_of(operator.pdf(format="A4")) == pages_of(operator.pdf(format="Letter")) == 1
    operator.get_by_role("link", name="Done").click()

    phones = []
    for typed in ("<b>Zoë</b>", "Stranger", ""):
        phones.append(phone := scan(new_page, link))
        expect(phone.locator("#needs-approval")).to_be_visible()
        assert "works once" not in phone.locator("main").inner_text()
        phone.get_by_label("Your name").fill(typed)
        click(phone, "Agree and start")
        expect(phone.locator("#state")).to_have_text("Waiting for the provider's approval")
    zoe, stranger, nameless = phones
    expect(nameless.locator("#title")).to_have_text(re.compile(rf"\w+ \w+ \d+ in {name}"))
    expect(scan(new_page, link).locator("#problem")).to_contain_text("This link is full")
    zoe.reload()

    expect(operator.locator("#requests")).to_contain_text("3 waiting")
    click(operator.get_by_role("row", name="Stranger"), "Turn away")
    click(operator.get_by_role("row", name="Zoë"), "Approve")
    expect(zoe.locator("#state")).to_contain_text("Reporting every")
    expect(stranger.locator("#stopped-by")).to_contain_text("did not approve")
    expect(nameless.locator("#last-sent")).to_have_text("Nothing has been sent yet.")

    operator.goto(url)
    expect(operator.locator("#roster li")).to_contain_text(["Hall", "<b>Zoë</b>"])
    operator.goto(url + "devices")
    expect(operator.locator("#devices tbody tr")).to_have_text([re.compile(r"Guests\s+reporting")])

    operator.get_by_role("link", name="Join links").click()
    operator.get_by_role("link", name="Change or revoke").click()
    click(operator, "Revoke")
    expect(operator.get_by_role("status")).to_contain_text("Nobody can join")
    expect(scan(new_page, link).locator("#problem")).to_contain_text("withdrawn")


def test_forty_codes_survive_a_reload_and_print_on_four_pages(new_set, log_in):
    (_, url), operator = new_set(HALL), log_in()
    operator.goto(url + "devices/add")
    operator.get_by_label("Paste the names").fill("\n".join(f"Van {n}" for n in range(1, 41)))
    operator.get_by_label("Group").fill("North")
    click(operator, "Add devices")
    first = operator.locator(".codes a").first.get_attribute("href")
    operator.reload()
    expect(operator.locator(".codes img")).to_have_count(40)
    expect(operator.locator(".codes a").first).to_have_attribute("href", first)
    assert pages_of(operator.pdf(format="A4")) == pages_of(operator.pdf(format="Letter")) == 4
    operator.emulate_media(media="print")
    assert operator.locator("body").inner_text().startswith("Van 1\n")
    operator.emulate_media(media="screen")

    operator.get_by_role("link", name="Done").click()
    operator.get_by_label("Tick all on this page").check()
    operator.get_by_label("Tick Van 1", exact=True).uncheck()
    operator.get_by_label("Move to").select_option("No group")
    click(operator, "Move")
    expect(operator.get_by_role("status")).to_have_text("Moved 39 devices to no group.")
