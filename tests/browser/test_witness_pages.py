"""The witness's page for a set, while the provider holds back a change."""

import httpx
import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD, TILES
from tests.e2e.witness import Witness
from tests.witness.fake import ROWS, SET, FakeProvider, Served, proposal

pytestmark = pytest.mark.slow


def test_checking_disturbs_no_form_and_the_approved_map_stays(new_page, tmp_path):
    provider, change = FakeProvider(), proposal(48_860, "Old test")
    provider.propose(ROWS)
    witness = Witness(tmp_path / "witness", SBFWEB_TILE_URL=TILES + "/{z}/{x}/{y}")
    with Served(provider) as served, witness.start("--join", f"{served.url}/witness#code"):
        witness.wait_until(SET, "waiting")
        witness.command("approve", SET, ROWS.digest)
        provider.instead[f"sets/7/proposals/{change.digest}"] = lambda _: httpx.Response(500)
        provider.propose(change)
        page = new_page()
        page.goto(witness.password_link)
        page.get_by_label("New password").fill(PASSWORD)
        page.get_by_label("The same again").fill(PASSWORD)
        page.get_by_role("button", name="Save password").click()
        page.get_by_role("link", name="Change being checked").click()
        page.get_by_text("Withdraw the earlier approval").click()
        (reason := page.get_by_label("Why you withdraw it")).fill("A clinic")
        provider.instead.clear()
        expect(page.get_by_role("link", name="Show the result")).to_be_visible(timeout=30_000)
        expect(reason).to_be_visible()
        expect(reason).to_have_value("A clinic")

        page.get_by_role("link", name="See what you approved").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Vans")
        expect(page.locator("#findings-map.leaflet-container")).to_be_visible()
        expect(page.get_by_role("main")).not_to_contain_text("Old test")
        expect(page.get_by_text("Show the result")).to_be_hidden()
