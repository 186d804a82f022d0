"""`make screenshots` remakes the pictures in docs/. `ONLY=tutorial` or `ONLY=demo` makes some."""

import re
import sys
from functools import partial
from tempfile import TemporaryDirectory

from playwright.sync_api import expect

from benchmarks import chromium
from tests.e2e.service import Service, wait_for
from tests.tutorial import steps

_ALERTS = "SELECT DISTINCT type FROM presence_event WHERE type IN ('missed', 'silent')"


def save(page, name):
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)  # for the map to come to rest
    size = len(page.screenshot(path=steps.DOCS / name))
    print(f"docs/{name}: {size // 1000} kB")


def tutorial(browser, folder):
    page = browser.new_page(**steps.WINDOW)
    steps.follow(page, folder, partial(save, page))


def demo(browser, folder):
    page = browser.new_page(**steps.WINDOW | {"viewport": {"width": 1280, "height": 800}})
    with Service(folder, SBFWEB_TILE_URL="").start("demo") as service:
        wait_for(lambda: len(service.query(_ALERTS)) == 2, "the demo's story", 400)
        page.goto(f"{service.url}/sets/1/")
        page.get_by_label("Username").fill("demo")
        page.get_by_label("Password").fill(re.search(r"Password: (\S+)", service.log)[1])
        page.keyboard.press("Enter")
        expect(page.get_by_text("Kangoo").first).to_be_visible()
        save(page, "live-map.png")
        page.close()


if __name__ == "__main__":
    makers = {"tutorial": tutorial, "demo": demo}
    expect.set_options(timeout=30_000)
    with chromium.launched() as launched:
        for wanted in sys.argv[1:] or makers:
            with TemporaryDirectory() as temporary:
                makers[wanted](launched, temporary)
