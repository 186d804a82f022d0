"""What pages do when a reply, the server or the session goes missing."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_editor import HOME, Editor

pytestmark = pytest.mark.slow


def test_an_area_that_is_saved_again_after_a_lost_reply_is_there_once(log_in, new_set):
    editor = Editor(log_in(), new_set(HOME)[1])
    page, refusal = editor.page, editor.page.locator("#refusal")
    page.expected_errors += ["400", "ERR_FAILED"]
    editor.draw("Circle", (600, 300), (680, 300))
    editor.field("name").fill(" ")
    editor.press("Save")
    expect(refusal).to_have_text("Name cannot be empty.")
    page.route(editor.api, lambda route: (route.fetch(), route.abort()), times=2)
    for name in ("Pond", "Lake"):
        editor.field("name").fill(name)
        editor.press("Save")
        expect(refusal).to_have_text("The server cannot be reached.")
    editor.save()
    assert [
        area["properties"]["name"] for area in page.request.get(editor.api).json()["results"]
    ] == ["Zoo", "Lake"]


def test_a_page_says_when_the_server_or_the_session_is_gone_and_recovers(log_in, new_set):
    page, url = log_in(), new_set(HOME)[1]
    page.expected_errors += ["ERR_FAILED", "502"]
    banner, cookies = page.locator("#stale"), page.context.cookies()
    for address, polled in ((url + "filters", "**/filters"), (url, "**/live.json*")):
        page.goto(address)
        page.route(polled, lambda route: route.abort())
        expect(banner).to_contain_text("The server cannot be reached. This page is not up to date.")
        page.unroute(polled)
        page.context.clear_cookies()
        expect(banner.get_by_role("link")).to_have_text("Log in again")
        page.context.add_cookies(cookies)
        expect(banner).to_have_count(0)
    page.goto(url + "filters")
    page.route("**/filters", lambda route: route.fulfill(status=502, body="<h1>Bad Gateway</h1>"))
    expect(banner).to_contain_text("The server is not answering just now.")
    # As a login in another tab would.
    page.context.add_cookies(
        [{"name": "csrftoken", "value": "n" * 32, "url": url.split("sets/")[0]}]
    )
    page.unroute("**/filters")
    expect(banner).to_have_count(0)
    with page.expect_response(lambda response: response.request.method == "POST") as sent:
        page.locator("main form button").first.click()
    assert sent.value.status == 302
