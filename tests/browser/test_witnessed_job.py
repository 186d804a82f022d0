"""The whole job with a witness: the provider asks, the witness approves, and a phone arrives."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD, TILES
from tests.browser.test_phone import INSIDE, change_set, click, join, phone  # noqa: F401
from tests.e2e.service import wait_for
from tests.e2e.witness import Witness
from tests.world import around

pytestmark = pytest.mark.slow


def test_witness_approves_and_a_phone_joins_through_it_and_arrives(
    server,
    log_in,
    new_page,
    new_set,
    phone,  # noqa: F811
    tmp_path,
):
    depot = around((INSIDE["latitude"], INSIDE["longitude"]))
    name, address = new_set({"Depot": depot}, "--suite", "tiled-curve")
    change_set(server, name, report_interval=1)
    witness = Witness(tmp_path / "witness", SBFWEB_TILE_URL=TILES + "/{z}/{x}/{y}")

    dashboard = log_in("admin")
    dashboard.goto(f"{address}privacy/witness")
    dashboard.get_by_label("Name").fill(f"Council of {name}")
    dashboard.get_by_label("Address").fill(witness.url)
    click(dashboard, "Add witness")
    link = dashboard.get_by_label("Link", exact=True).input_value()
    with witness.start("--join", link, "--name", "The works council"):
        dashboard.locator("select[name=witness]").select_option(label=f"Council of {name}")
        dashboard.get_by_label("Whose devices").fill("Drivers")
        click(dashboard, "Ask for approval")

        reviewer = new_page()
        reviewer.goto(witness.password_link)
        reviewer.get_by_label("New password").fill(PASSWORD)
        reviewer.get_by_label("The same again").fill(PASSWORD)
        click(reviewer, "Save password")
        click(reviewer, "Menu")
        click(reviewer, "Log out")
        reviewer.get_by_label("Password").fill(PASSWORD)
        click(reviewer, "Log in")
        reviewer.get_by_role("link", name="Waits for you").click()
        expect(reviewer.locator(".terms").first).to_contain_text("Drivers")
        expect(reviewer.get_by_role("main")).to_contain_text("Depot")
        click(reviewer, "Approve")
        expect(reviewer.get_by_text("You approved this")).to_be_visible()
        expect(dashboard.locator("#standing .state.ready")).to_be_visible()

        enrolment = server.sbfweb("add_device", name, "Van")
        assert enrolment.startswith(f"{witness.url}/witnessed#")
        join(phone, enrolment)
        expect(phone.get_by_role("main")).to_contain_text("The works council")
        assert set(wait_for(lambda: server.hits(name), "the van to arrive")) == {("Van", "Depot")}
        assert not [r for r in phone.requests if r.method == "POST" and witness.url in r.url]

        reviewer.get_by_role("link", name="Log", exact=True).click()
        expect(reviewer.get_by_role("table")).to_contain_text("Signed filter")
