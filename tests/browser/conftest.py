"""Real Chromium against a real server, with stubbed tiles and no console error allowed."""

import os
import re
import uuid

import pytest
from playwright.sync_api import expect

from benchmarks import chromium
from tests.e2e.service import Service

PASSWORD = "a long test phrase"
TILES = "https://tiles.invalid"
_TILE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
_USERS = f"""
from areas.accounts.models import User
for role in ("admin", "editor", "viewer"):
    User.objects.create_user(role, "{PASSWORD}", role)
"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def has_chromium():
    if not chromium.PATH:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")


@pytest.fixture(scope="package")
def browser(has_chromium):
    """Not for the whole session: Django refuses queries while Playwright's event loop runs."""
    with chromium.launched() as launched:
        yield launched


@pytest.fixture(scope="package")
def server(has_chromium, tmp_path_factory):
    """Shared by all browser tests, with the users admin, editor and viewer."""
    with Service(
        tmp_path_factory.mktemp("site"), SBFWEB_TILE_URL=TILES + "/{z}/{x}/{y}"
    ) as service:
        service.sbfweb("shell", "--verbosity=0", "--command", _USERS)
        yield service


@pytest.fixture
def new_page(browser):
    """Opens a page in a context of its own. Keywords are the context's options.

    Any console error fails the test, unless it holds a text listed in `page.expected_errors`.
    """
    pages = []

    def open_page(**options):
        context = browser.new_context(**options)
        context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), _stub)
        page = context.new_page()
        page.errors, page.expected_errors = [], []
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    for page in pages:
        assert [e for e in page.errors if not any(ok in e for ok in page.expected_errors)] == []


@pytest.fixture(scope="package")
def logins():
    """Each role's cookies. Checking a password is slow by design, so each role does it once."""
    return {}


@pytest.fixture
def log_in(server, new_page, logins):
    """Opens a page that is logged in with this role. Tests share the login, so none may end it."""

    def logged_in(role="editor", **options):
        page = new_page(**options)
        if role in logins:
            page.context.add_cookies(logins[role])
            page.goto(server.url)
            return page
        page.goto(f"{server.url}/login")
        page.get_by_label("Username").fill(role)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url(f"{server.url}/")
        logins[role] = page.context.cookies()
        return page

    return logged_in


@pytest.fixture
def new_set(server):
    """Imports {area name: geometry} as a new set. Returns its name and its page's address."""

    def imported(geometries, *options):
        name = f"set-{uuid.uuid4().hex[:8]}"
        server.import_areas(name, geometries, *options)
        [(number,)] = server.query("SELECT id FROM catalog_areaset WHERE name = ?", name)
        return name, f"{server.url}/sets/{number}/"

    return imported


def _stub(route):
    if route.request.url.startswith(TILES):
        route.fulfill(body=_TILE, content_type="image/svg+xml")
    else:
        route.abort()  # the console error that follows fails the test
