"""The findings of a witness's review, under a strict policy and with no more than its own files."""

import re
from urllib.parse import urlsplit

import pytest
import shapely
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from playwright.sync_api import expect

from benchmarks._lists import FINE, depots, drawn
from protocol.coverage import Circle, Polygon
from protocol.review import review
from tests.browser.conftest import TILES

pytestmark = pytest.mark.slow
SITE = "https://witness.invalid"
POLICY = f"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: {TILES}"
HEAD = (
    '<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="stylesheet" href="/static/css/site.css"><main>'
)
MARKUP = "</script><img src=x onerror=alert(1)>"
# The opacity of one of the map's layers, so many pixels to the right of the map's middle.
OPACITY = """([layer, right]) => {
  const map = document.getElementById("findings-map").getBoundingClientRect();
  const [x, y] = [map.x + map.width / 2 + right, map.y + map.height / 2];
  const layers = [...document.querySelectorAll(".leaflet-overlay-pane .leaflet-layer")];
  for (const canvas of layers.find((l) => l.style.zIndex == layer).querySelectorAll("canvas")) {
    const box = canvas.getBoundingClientRect();
    if (box.left <= x && x < box.right && box.top <= y && y < box.bottom)
      return canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data[3];
  }
}"""
TILES_LAYER, RINGS_LAYER = 1, 3


def sly():
    """A depot with a speck across town and a feeler, and another with a hole."""
    shapes = depots()
    first = [(4.318, 50.819, 4.322, 50.821), (4.4, 50.86, 4.4001, 50.8601)]
    feeler = shapely.box(4.32, 50.821, 4.3201, 50.826)
    shapes["Depot 1"] = Polygon(shapely.union_all([feeler, *(shapely.box(*b) for b in first)]))
    hole = shapely.box(4.3346, 50.82, 4.3348, 50.8202)
    shapes["Depot 2"] = Polygon(shapely.box(4.333, 50.819, 4.337, 50.821) - hole)
    shapes[MARKUP] = shapes.pop("Depot 3")
    return drawn(FINE, shapes)


@pytest.fixture
def opened(new_page):
    def open_review(proposal, earlier=(), **options):
        context = {"review": review(proposal, earlier).to_json(), "tile_url": TILES + "/{z}"}
        html = HEAD + render_to_string("witness/findings.html", context)

        def serve(route):
            if (path := urlsplit(route.request.url).path) == "/":
                headers = {"Content-Security-Policy": POLICY}
                route.fulfill(body=html, content_type="text/html", headers=headers)
            else:
                route.fulfill(path=finders.find(path.removeprefix("/static/")))

        page = new_page(**options)
        page.route(f"{SITE}/**", serve)
        page.goto(SITE)
        expect(page.get_by_text("The map is not drawn yet")).to_be_hidden()
        return page

    return open_review


def answer_in_the_middle(page):
    page.locator("#findings-map").click()
    return page.locator(".leaflet-popup-content").last


def test_a_flag_leads_to_its_place_and_names_stay_text(opened):
    page = opened(sly(), [drawn(FINE, depots())])
    page.locator("#findings-places-speck button").click()
    expect(answer_in_the_middle(page)).to_have_text(
        re.compile(r"^No. \d+: Depot 1Before: Outside$")
    )
    page.locator("#findings-places-hole button").click()
    expect(answer_in_the_middle(page)).to_have_text(
        re.compile(r"^OutsideBefore: No. \d+: Depot 2$")
    )
    page.locator("#findings-places-renamed button").click()
    expect(answer_in_the_middle(page)).to_have_text(
        re.compile(rf": {re.escape(MARKUP)}Before: No. \d+: Depot 3$")
    )
    expect(page.locator("img[src=x]")).to_have_count(0)
    page.locator("#findings-places-sliver button").first.click()
    expect(page.get_by_label("Show the previous list")).to_be_checked()
    expect(page.locator(".leaflet-overlay-pane .leaflet-layer")).to_have_count(4)


def test_the_smallest_piece_is_painted_and_ringed_at_every_zoom(opened):
    page = opened(sly())
    page.get_by_role("button", name="Show it").click()
    for _ in range(17):
        assert page.evaluate(OPACITY, [TILES_LAYER, 0]) > 0
        assert page.evaluate(OPACITY, [RINGS_LAYER, 15]) > 0
        page.get_by_role("button", name="Zoom out").click()


def test_a_phone_reaches_the_antimeridian_and_the_pole(opened):
    shapes = {"Taveuni": Circle(-16.8, 180, 200), "Station": Circle(-89, 20, 200)}
    page = opened(drawn(FINE, shapes), viewport={"width": 360, "height": 700}, color_scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#findings-answers").get_by_text("Taveuni").click()
    expect(page.locator("#findings-map")).to_be_in_viewport(ratio=0.9)
    assert all(page.evaluate(OPACITY, [TILES_LAYER, right]) > 0 for right in (-40, 40))
    page.locator("#findings-places-polar button").click()
    expect(page.get_by_text("There is no street map this near a pole.")).to_be_visible()
    assert page.evaluate(OPACITY, [TILES_LAYER, 0]) > 0
    expect(answer_in_the_middle(page)).to_have_text("No. 2: Station")
