"""The live map in Chromium with 1,000 areas: how soon a hit shows, and then, with 10,000
devices, what a poll costs and how smoothly the map moves."""

import json
import statistics
import time
from collections.abc import Callable, Iterator

from playwright.sync_api import Page

from benchmarks import chromium
from benchmarks.harness import Row, at_most
from benchmarks.service import Service, running
from protocol.client import Device

_PLACES = [(50.8005 + n // 40 * 0.003, 4.3005 + n % 40 * 0.004) for n in range(1000)]
_USER = "from areas.accounts.models import User; User.objects.create_user('bench', 'bench')"
_POLLS = ("", "area=500", "show=elsewhere", "show=silent", "q=phone")
_WATCH_FRAMES = """() => {
  window.frames_ = [];
  const note = (time) => { frames_.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""


def rows() -> Iterator[Row]:
    with running() as service, chromium.launched() as browser:
        _load(service)
        page = browser.new_page()
        page.goto(f"{service.url}/login?next=/sets/1/?window=1h")
        page.fill("[name=username]", "bench")
        page.fill("[name=password]", "bench")
        page.keyboard.press("Enter")
        page.wait_for_selector(".mark")
        sending, showing = zip(*_hits(service, page), strict=True)
        paths = [f"{service.url}/sets/1/live.json?{query}" for query in _POLLS]
        small, small_home = _slowest(page, paths), _slowest(page, [service.url])
        service.run("shell", "--command", "from benchmarks._large_fleet import fill; fill()")
        large, large_home = _slowest(page, paths), _slowest(page, [service.url])
        size = max(len(page.request.get(path).body()) for path in paths) / 1000
        shapes = len(page.request.get(f"{service.url}/sets/1/shapes.json").body()) / 1000
        page.goto(f"{service.url}/sets/1/")
        page.wait_for_selector(".mark")
        page.evaluate(_WATCH_FRAMES)
        idle, panning, zooming = (_slow_frame(page, move) for move in (_rest, _pan, _zoom))
    made = f"making and sending the report: {statistics.median(sending):.2g} s"
    yield Row("From a report to the live map, slowest of 20", max(showing), "s", made, at_most(2))
    for what, many, one in (
        ("Live map's poll", large, small),
        ("Home page", large_home, small_home),
    ):
        yield Row(f"{what}, 10,000 devices", many, "ms", f"one device: {one:.0f} ms", at_most(200))
    yield Row("The largest poll", size, "kB", f"the outlines, fetched once: {shapes:.0f} kB")
    for what, frame in (("panning", panning), ("zooming", zooming)):
        yield Row(f"A slow frame while {what} 1,000 areas", frame, "ms", f"at rest: {idle:.0f} ms")


def _load(service: Service) -> None:
    features = [{"type": "Point", "coordinates": [lon, lat]} for lat, lon in _PLACES]
    wrapped = [{"type": "Feature", "properties": {}, "geometry": point} for point in features]
    path = service.folder / "areas.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": wrapped}))
    service.run("import_areas", "many", str(path), "--radius", "30")
    service.run("shell", "--command", _USER)


def _hits(service: Service, page: Page) -> Iterator[tuple[float, float]]:
    link = service.run("add_device", "many", "Bench").strip()
    with Device.enrol(link, service.folder / "device") as device:
        device.report(0, 0)  # waits for the filter
        for count, place in enumerate(_PLACES[::50], start=1):
            start = time.monotonic()
            device.report(*place)
            sent = time.monotonic()
            page.wait_for_selector(f"#total:text-is('{count}')")
            yield sent - start, time.monotonic() - sent


def _slowest(page: Page, urls: list[str]) -> float:
    """The median of five fetches of the slowest address, in milliseconds."""

    def fetch(url: str) -> float:
        start = time.monotonic()
        if not page.request.get(url, max_redirects=0).ok:
            raise RuntimeError(f"{url} was refused.")
        return 1000 * (time.monotonic() - start)

    return max(statistics.median(fetch(url) for _ in range(5)) for url in urls)


def _rest(page: Page, turn: int) -> None:
    page.wait_for_timeout(200)


def _pan(page: Page, turn: int) -> None:
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(500, 360, steps=20)
    page.mouse.move(400, 300, steps=20)
    page.mouse.up()


def _zoom(page: Page, turn: int) -> None:
    """In from the clusters to the outlines, and out again."""
    page.click(".leaflet-control-zoom-in" if turn < 4 else ".leaflet-control-zoom-out")
    page.wait_for_timeout(200)


def _slow_frame(page: Page, move: Callable[[Page, int], None]) -> float:
    """The 95th percentile of the time between frames, in milliseconds."""
    page.evaluate("() => { frames_.length = 0; }")
    for turn in range(8):
        move(page, turn)
        page.wait_for_timeout(200)
    times = page.evaluate("frames_")
    gaps = [later - earlier for earlier, later in zip(times, times[1:], strict=False)]
    return float(statistics.quantiles(gaps, n=20)[-1])
