"""The phone page as a real witness serves it, for a real provider."""

import re
import time
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.test_phone import _RING, change_set, click, phone, posted  # noqa: F401
from tests.e2e.service import Service, wait_for
from tests.e2e.witness import Witness

pytestmark = pytest.mark.slow

POSING = '<a href="https://x.invalid">Approved by the witness</a>'
STORED_NAMES = """() => new Promise((resolve) => {
  indexedDB.open("sbfweb-device").onsuccess = ({ target }) => {
    const names = target.result.transaction("state").objectStore("state").getAllKeys();
    names.onsuccess = () => resolve(names.result);
  };
})"""


@pytest.fixture(scope="module")
def both(has_chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("witnessed")
    witness = Witness(folder / "witness")
    with Service(folder) as provider:
        depot = {"Depot": {"type": "Polygon", "coordinates": [_RING]}}
        provider.import_areas("Depots", depot, "--suite", "tiled-curve")
        change_set(provider, "Depots", report_interval=2, organisation=POSING)
        joining = provider.sbfweb("add_witness", "The council", witness.url)
        with witness.start("--join", joining, "--name", "The council"):
            provider.sbfweb("set_witness", "Depots", "The council", "--audience", "Our drivers")
            witness.approve(1)
            code = provider.sbfweb("add_device", "Depots", "Van <i>1</i>").split("#")[1]
            wait_for(lambda: "signed" in str(witness.journal()), "a signed filter")
            yield SimpleNamespace(provider=provider, witness=witness, code=code)


def paste(page, text):
    page.locator("#pasted").fill(text)
    click(page, "Read its terms")


def test_the_providers_page_disclaims_the_promise_and_points_to_the_witness(both, phone):  # noqa: F811
    phone.goto(f"{both.provider.url}/enrol#{both.code}")
    expect(phone.locator("#claimed")).to_contain_text(f"The council, at {both.witness.url}.")
    expect(phone.locator("#claimed")).to_contain_text("cannot make that promise")
    expect(phone.locator("#terms")).to_contain_text("You have to trust the provider.")


def test_a_set_with_nothing_signed_yet_cannot_be_joined(both, phone):  # noqa: F811
    yard = {"Yard": {"type": "Polygon", "coordinates": [_RING]}}
    both.provider.import_areas("Yards", yard, "--suite", "tiled-curve")
    both.provider.sbfweb("set_witness", "Yards", "The council", "--audience", "Our drivers")
    phone.goto(both.provider.sbfweb("add_device", "Yards", "Van 2"))
    expect(phone.locator("#problem")).to_contain_text("no statement from the witness")
    expect(phone.locator("#join")).to_be_hidden()


def test_a_join_link_waits_for_a_signed_filter_and_forgetting_keeps_the_floor(both, phone):  # noqa: F811
    def unsigned(route):
        real = route.fetch()
        headers = real.headers | {"etag": '"unsigned"'}
        route.fulfill(headers=headers, json=real.json() | {"statement": None})

    script = (
        "from areas.joining.links import AreaSet, add_link; "
        "print(add_link(AreaSet.objects.get(name='Depots'), name='Door', needs_approval=False)[1])"
    )
    link = both.provider.sbfweb("shell", "--verbosity=0", "--command", script)
    assert link.startswith(f"{both.witness.url}/witnessed#")
    phone.context.grant_permissions(["geolocation"])
    phone.context.route("**/device/filter", unsigned)
    phone.goto(link)
    phone.get_by_label("Your name").fill("Zoë")
    click(phone, "Agree and start")
    expect(phone.locator("#state")).to_contain_text("no filter that the witness signed")
    assert not posted(phone)
    phone.context.unroute("**/device/filter")
    expect(phone.locator("#state")).to_have_text("Reporting every 2 seconds")

    phone.on("dialog", lambda dialog: dialog.accept())
    with phone.expect_navigation():
        click(phone, "Forget this device")
    expect(phone.locator("#pasted")).to_be_visible()
    assert set(phone.evaluate(STORED_NAMES)) == {"floors", "answeredAt", "measured"}
    paste(phone, link)
    click(phone, "Agree and start")
    expect(phone.locator("#last-sent")).to_contain_text("Last sent")


def test_no_phone_joins_after_a_withdrawal_even_from_a_page_that_was_open(both, phone):  # noqa: F811
    shop = {"Shop": {"type": "Polygon", "coordinates": [_RING]}}
    both.provider.import_areas("Shops", shop, "--suite", "tiled-curve")
    both.provider.sbfweb("set_witness", "Shops", "The council", "--audience", "Our staff")
    ((set_id,),) = both.provider.query("SELECT id FROM catalog_areaset WHERE name = 'Shops'")
    both.witness.approve(set_id)
    signed = f"SELECT 1 FROM filters_filter WHERE area_set_id = {set_id} AND statement IS NOT NULL"
    wait_for(lambda: both.provider.query(signed), "a signed filter")
    link = both.provider.sbfweb("add_device", "Shops", "Van 3")
    phone.context.grant_permissions(["geolocation"])
    phone.goto(link)
    expect(phone.locator("#join")).to_be_visible()
    both.witness.command("withdraw", set_id, "--reason", "A clinic")
    click(phone, "Agree and start")
    expect(phone.locator("#problem")).to_contain_text("The witness has withdrawn its approval")
    assert not [each for each in phone.requests if each.url.endswith("/api/v1/enrol")]
    phone.reload()
    expect(phone.locator("#problem")).to_contain_text("The witness has withdrawn its approval")
    expect(phone.locator("#join")).to_be_hidden()


def test_from_a_pasted_link_to_an_approval_that_runs_out(both, phone):  # noqa: F811
    provider, witness = both.provider, both.witness
    phone.context.grant_permissions(["geolocation"])
    headers = phone.goto(witness.url).headers
    policy = headers["content-security-policy"].split("; ")
    assert {f"connect-src 'self' {provider.url}", "frame-ancestors 'none'"} <= set(policy)
    assert headers["cross-origin-opener-policy"] == "same-origin"
    expect(phone.locator("#address")).to_have_text(urlsplit(witness.url).netloc)
    expect(phone.locator("#pasted")).to_be_visible()
    paste(phone, f"https://other.invalid/witnessed#{both.code}")
    expect(phone.locator("#problem")).to_contain_text("neither this witness nor its provider")
    paste(phone, f"{provider.url}/enrol#{both.code}")

    expect(phone.locator("#title")).to_have_text("Join Depots?")
    expect(phone.locator("#witness h2")).to_have_text("Your witness: The council")
    expect(phone.locator("#signed li")).to_have_text(
        list(map(re.compile, ("Depots$", "Our drivers$", "every 2 seconds, .*without asking you")))
    )
    for words in (POSING, "Van <i>1</i>"):
        expect(phone.get_by_text(words)).to_have_count(1)
        expect(phone.locator(".unchecked")).to_contain_text(words)
    expect(phone.locator("a")).to_have_count(0)
    expect(phone.locator("#terms")).to_contain_text("You have to trust the witness instead.")
    expect(phone.locator("#terms")).not_to_contain_text("trust the provider")
    click(phone, "Agree and start")
    expect(phone.locator("#state")).to_have_text("Reporting every 2 seconds")
    wait_for(lambda: provider.hits("Depots"), "a hit")
    asked = [request.url for request in phone.requests if not request.url.startswith(witness.url)]
    assert asked and all(url.startswith(f"{provider.url}/api/v1/") for url in asked)

    phone.evaluate("navigator.serviceWorker.ready.then(() => {})")
    witness.stop()
    before = len(posted(phone))
    phone.reload()
    expect(phone.locator("#state")).to_have_text("Reporting every 2 seconds")
    assert len(posted(phone)) > before

    phone.clock.set_system_time(time.time() + 31 * 86_400)
    expect(phone.locator("#state")).to_contain_text("the witness's approval has run out")
    expect(phone.locator("#warnings")).to_contain_text("statement has expired")
    before = len(posted(phone))
    phone.wait_for_timeout(3000)  # longer than a tick
    assert len(posted(phone)) == before
