"""Follows docs/tutorial.md against a real server.

The commands are read from the page, and whatever is pressed or typed must be named on it. So the
page, these steps and the product cannot part unnoticed. Installing is left to tests/install.
"""

import json
import re
import shlex
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import expect

from tests.e2e.service import Service, wait_for

DOCS = Path(__file__).parents[2] / "docs"
TEXT = (DOCS / "tutorial.md").read_text()
WINDOW = {"viewport": {"width": 1000, "height": 680}, "timezone_id": "Europe/Brussels"}
_PASSWORD = "a long test phrase"


def follow(page, folder, picture):
    """Calls `picture` with each picture's path below docs/, while the page shows it."""
    service = Service(folder, SBFWEB_TILE_URL="", SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1")
    [serve] = _commands("sbfweb")
    with service.start(serve[1], 0, *serve[2:]), _ntfy() as (topic, messages):
        reader = Reader(page, service, picture)
        reader.start()
        reader.make_a_set()
        reader.mark_the_depot()
        reader.add_the_van()
        reader.ask_to_be_told(topic)
        reader.arrive(messages)
        page.goto("about:blank")


class Reader:
    def __init__(self, page, service, picture):
        self.page, self.service, self.picture = page, service, picture
        self.commands = iter(_commands("sbf-device"))

    def start(self):
        self.page.goto(wait_for(lambda: re.search(r"one-time link: (\S+)", self.service.log))[1])
        self.field("Username").fill("dispatch")
        self.field("Password").first.fill(_PASSWORD)
        self.field("Password again").fill(_PASSWORD)
        self.press("Create admin")

    def make_a_set(self):
        self.open("New area set")
        self.field("Name").fill(_quoted("Deliveries"))
        self.press("Create set")
        expect(self.page.get_by_text("Add an area").first).to_be_visible()
        self.picture("tutorial/set.png")

    def mark_the_depot(self):
        self.open("Draw an area")
        expect(self.page.locator("#no-areas")).to_be_visible()
        self.field("Go to").fill(_quoted("50.8467, 4.3525"))
        self.press("Go")
        self.press("Make a circle here")
        for label, value in re.findall(r"^\| \*\*(.+)\*\* \| `(.+)` \|$", TEXT, re.MULTILINE):
            self.field(label).fill(value)
        self.press("Save")
        expect(self.page.locator("#status")).to_contain_text("Saved")
        self.picture("tutorial/area.png")

    def add_the_van(self):
        self.open("Devices")
        self.field("Name of a new device").fill(_quoted("Van 1"))
        self.press("Add device")
        link = self.page.get_by_label("Enrolment link").input_value()
        expect(self.page.get_by_role("button", name=_bold("Copy"))).to_be_visible()
        self.picture("tutorial/device.png")
        assert "learn" in self.run_next_command(LINK=link)

    def ask_to_be_told(self, topic):
        self.open("Alerts", "Notices", "ntfy")
        self.field("Topic's address").fill(topic)
        self.press("Add notice")
        expect(self.page.get_by_role("button", name="Send a test")).to_be_visible()

    def arrive(self, messages):
        self.run_next_command()
        assert next(self.commands, None) is None
        self.open("Map")
        expect(self.page.get_by_role("link", name="Van 1").first).to_be_visible()
        self.picture("tutorial/arrival.png")
        told = _quoted("Van 1 arrived at Depot")
        assert told in wait_for(lambda: messages, "the notice")[0]
        self.open("Alerts", "Notices")
        self.page.locator("tbody a").first.click()
        expect(self.page.locator("#deliveries tbody tr")).to_contain_text([told])
        expect(self.page.locator("#deliveries tbody")).to_contain_text(
            "delivered", ignore_case=True
        )
        self.picture("tutorial/notice.png")

    def open(self, *names):
        for name in names:
            self.page.get_by_role("link", name=_bold(name), exact=True).first.click()

    def press(self, name):
        self.page.get_by_role("button", name=_bold(name), exact=True).click()

    def field(self, label):
        return self.page.get_by_label(re.compile(rf"^\s*{_bold(label)}")).filter(visible=True)

    def run_next_command(self, **values):
        return self.service.device(*(values.get(word, word) for word in next(self.commands)[1:]))


def _bold(words):
    assert f"**{words}**" in TEXT, f"The tutorial does not name {words}."
    return words


def _quoted(words):
    assert f"`{words}`" in TEXT, f"The tutorial does not say {words}."
    return words


def _commands(program):
    lines = "".join(re.findall(r"```sh\n(.*?)```", TEXT, re.DOTALL)).splitlines()
    return [shlex.split(line) for line in lines if line.startswith(f"{program} ")]


@contextmanager
def _ntfy():
    """Stands in for ntfy.sh, on loopback. Gives a topic's address and the messages to it."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            messages.append(json.loads(body)["message"])
            self.send_response(200)
            self.send_header("Content-Length", "2")
            self.end_headers()
            self.wfile.write(b"{}")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/a-long-name", messages
        finally:
            server.shutdown()
