"""The live map in Chromium with 1,000 areas: how soon a hit shows, and how smoothly it pans."""

import json
import statistics
import time
from collections.abc import Iterator

from playwright.sync_api import Page

from benchmarks import chromium
from benchmarks.harness import Row, at_most
from benchmarks.service import Service, running
from protocol.client import Device

_PLACES = [(50.8005 + n // 40 * 0.003, 4.3005 + n % 40 * 0.004) for n in range(1000)]
_USER = "from areas.accounts.models import User; User.objects.create_user('bench', 'bench')"
_WATCH_FRAMES = """() => {
  window.frames_ = [];
  const note = (time) => { frames_.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""


def rows() -> Iterator[Row]:
    with running() as service, chromium.launched() as browser:
        _load(service)
        page = browser.new_page()
        page.goto(f"{service.url}/login?next=/sets/1/")
        page.fill("[name=username]", "bench")
        page.fill("[name=password]", "bench")
        page.keyboard.press("Enter")
        page.wait_for_selector("#area option:nth-child(1001)", state="attached")
        sending, showing = zip(*_hits(service, page), strict=True)
        idle, panning = _slow_frame(page, pan=False), _slow_frame(page, pan=True)
    made = f"making and sending the report: {statistics.median(sending):.2g} s"
    yield Row("From a report to the live map, slowest of 20", max(showing), "s", made, at_most(2))
    yield Row("A slow frame while panning 1,000 areas", panning, "ms", f"at rest: {idle:.0f} ms")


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
            page.wait_for_selector(f"#feed li:nth-child({count})", state="attached")
            yield sent - start, time.monotonic() - sent


def _slow_frame(page: Page, pan: bool) -> float:
    """The 95th percentile of the time between frames, in milliseconds."""
    page.evaluate(_WATCH_FRAMES if not pan else "() => { frames_.length = 0; }")
    for _ in range(5):
        if pan:
            page.mouse.move(400, 300)
            page.mouse.down()
            page.mouse.move(500, 360, steps=20)
            page.mouse.move(400, 300, steps=20)
            page.mouse.up()
        page.wait_for_timeout(200)
    times = page.evaluate("frames_")
    gaps = [later - earlier for earlier, later in zip(times, times[1:], strict=False)]
    return float(statistics.quantiles(gaps, n=20)[-1])
