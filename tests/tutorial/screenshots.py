"""`make screenshots` remakes the pictures in docs/. `ONLY=tutorial` or `ONLY=demo` makes some."""

import re
import sys
import zlib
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
    size = (steps.DOCS / name).write_bytes(squeezed(page.screenshot()))
    print(f"docs/{name}: {size // 1000} kB")


def squeezed(png):
    """The same pixels. Chromium compresses for speed, and this for size."""
    at, pixels = png.index(b"IDAT") - 4, b""
    head = png[:at]
    while png[at + 4 : at + 8] == b"IDAT":
        end = at + 8 + int.from_bytes(png[at : at + 4])
        pixels, at = pixels + png[at + 8 : end], end + 4
    chunk = b"IDAT" + zlib.compress(zlib.decompress(pixels), 9)
    return head + (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + png[at:]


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
