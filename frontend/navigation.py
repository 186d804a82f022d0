"""The dashboard's tabs, the pages under each, and the page of the manual that explains each."""

from typing import NamedTuple


class Page(NamedTuple):
    path: str
    """Below the set's address. The page stands for all addresses that begin with it."""
    label: str
    help: str


class Tab(NamedTuple):
    label: str
    icon: str
    """A path in a square of 24."""
    pages: tuple[Page, ...]


TABS = (
    Tab(
        "Map",
        "M3 6l6-2 6 2 6-2v14l-6 2-6-2-6 2zM9 4v14M15 6v14",
        (
            Page("", "Live", "dashboard#live-map"),
            Page("areas", "Edit areas", "editor"),
            Page("files", "Import and export", "importing"),
        ),
    ),
    Tab(
        "Devices",
        "M8 3h8a1 1 0 011 1v16a1 1 0 01-1 1H8a1 1 0 01-1-1V4a1 1 0 011-1zM11 18h2",
        (
            Page("devices", "All devices", "dashboard#devices"),
            Page("devices/groups", "Groups", "dashboard#devices"),
            Page("devices/join", "Join links", "poster"),
        ),
    ),
    Tab(
        "Alerts",
        "M4 17h16l-2-3v-4a6 6 0 00-12 0v4zM10 20h4",
        (
            Page("expectations/", "Expectations", "expectations"),
            Page("notices/", "Notices", "notices"),
            Page("webhooks/", "Webhooks", "webhooks"),
            Page("home-assistant/", "Home Assistant", "home-assistant"),
        ),
    ),
    Tab(
        "History",
        "M12 3a9 9 0 100 18 9 9 0 000-18zM12 7v5l3 2",
        (
            Page("timesheet", "Timesheet", "timesheets"),
            Page("reports/events", "Visits and events", "events#history"),
            Page("reports/areas", "By area", "events"),
            Page("reports/times", "By day and hour", "events"),
            Page("footfall", "Footfall", "footfall"),
        ),
    ),
    Tab(
        "Privacy",
        "M12 3l8 3v6c0 4-3 7-8 9-5-2-8-5-8-9V6zM9 12l2 2 4-4",
        (
            Page("privacy", "Overview", "how-it-works"),
            Page("privacy/encryption", "Encryption", "privacy"),
            Page("filters", "Filters", "how-it-works"),
            Page("audit", "Audit", "audit"),
            Page("privacy/witness", "Witness", "dashboard#a-witness"),
            Page("privacy/relays", "Relays", "relay"),
        ),
    ),
)
SETTINGS = Page("settings", "Settings", "dashboard#area-sets")
HELP_OUTSIDE_SETS = {
    "": "tutorial",
    "sets": "tutorial",
    "relays": "relay",
    "keys": "api",
    "set-aside": "operating#when-one-item-fails",
    **dict.fromkeys(("users", "changes", "password", "login", "setup"), "dashboard#users"),
}
"""By the first part of the address."""


def locate(path: str) -> tuple[Tab | None, Page]:
    """The tab and the page of an address below a set's."""
    places = [(None, SETTINGS), *((tab, page) for tab in TABS for page in tab.pages)]
    matches = (place for place in places if path.startswith(place[1].path))
    return max(matches, key=lambda place: len(place[1].path))
