import re

import pytest
from playwright.sync_api import expect

from tests.world import OUTSIDE, ZOO, around

pytestmark = pytest.mark.slow

NASTY = "<script>alert(1)</script><img src=x> \"q\" 'r' 🦒"
ARLON = (49.6805, 5.8205)


def report(server, position):
    server.device("report", "--lat", position[0], "--lon", position[1])


def test_checklist_leads_to_an_arrival_without_a_reload_and_names_stay_text(
    server, log_in, new_set
):
    name, url = new_set({NASTY: around(ZOO)})
    page = log_in()
    page.goto(url)
    expect(page.locator("[aria-current=step]")).to_contain_text("Add a device")
    server.device("enrol", "--force", server.sbfweb("add_device", name, NASTY))
    report(server, OUTSIDE)
    expect(page.locator("#hint")).to_contain_text("from outside every area")
    expect(page.get_by_role("button", name="1 Elsewhere")).to_be_visible()
    report(server, ZOO)
    expect(page.locator("#feed li")).to_contain_text(f"{NASTY} arrived at {NASTY}")
    expect(page.locator(".mark")).to_have_accessible_description(f"{NASTY}: 1 inside")
    page.get_by_role("button", name="Not now").click()
    expect(page.locator("#checklist")).to_be_hidden()
    page.get_by_role("button", name="Hits over time").click()
    expect(page.locator("#total")).to_have_text("1")
    page.locator(".mark").click()
    expect(page.locator("#total-note")).to_contain_text("100% of all")
    assert page.locator("img[src=x]").count() == 0
    page.get_by_role("button", name="Now", exact=True).click()
    page.locator("#roster").get_by_role("link").click()
    expect(page).to_have_url(re.compile(r"/devices/\d+$"))


def test_a_cluster_counts_a_device_once_and_parts_by_keyboard(server, log_in, new_set):
    areas = {"Site": around(ZOO, 0.002), "Dock": around(ZOO), "Arlon": around(ARLON)}
    name, url = new_set(areas, "--suite", "tiled-curve", "--overlaps", "all")
    server.device("enrol", "--force", server.sbfweb("add_device", name, "Van"))
    report(server, ZOO)
    page = log_in()
    page.goto(url)
    expect(page.locator("#roster .device")).to_have_count(2)
    cluster = page.locator(".mark[tabindex='0']")
    expect(cluster).to_have_accessible_name("Dock +1: 1 inside")
    expect(cluster).to_have_text("Dock +1 1")
    expect(cluster).to_have_accessible_description("Dock and 1 more area: 1 inside")
    expect(page.locator(".mark span")).to_have_count(2)
    assert sorted(page.locator(".mark span").all_inner_texts()) == ["Arlon", "Dock +1"]
    cluster.press("ArrowRight")
    expect(page.get_by_role("button", name="Arlon: no one inside")).to_be_focused()
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Dock: 1 inside")).to_be_visible()
    page.get_by_role("button", name="Site: 1 inside").press("Enter")
    expect(page.locator("#focus-name")).to_have_text("Site")
    page.get_by_role("searchbox").fill("arl")
    page.locator("#roster").get_by_role("button", name="Arlon").click()
    expect(page.locator("#roster")).to_have_text("No one is inside this area now.")
    page.get_by_role("link", name="Edit", exact=True).click()
    expect(page.locator("#details [name=name]")).to_have_value("Arlon")


def test_the_legend_hides_no_area_after_fitting(log_in, new_set):
    corners = {"Ostend": (51.23, 2.92), "Libramont": (49.92, 5.38), "Arlon": ARLON}
    url = new_set({name: around(at) for name, at in corners.items()})[1]
    page = log_in()
    for width, height in ((1280, 800), (1100, 640), (1000, 760), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        page.goto(url)
        expect(page.locator(".mark").first).to_be_visible()
        legend = page.locator(".legend").bounding_box()
        for box in (mark.bounding_box() for mark in page.locator(".mark").all()):
            assert box["x"] + box["width"] < legend["x"] or box["y"] + box["height"] < legend["y"]
