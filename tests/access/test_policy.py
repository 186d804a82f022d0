"""Nothing goes round areas/policy.py: change only that, and every page and route follows."""

import re
from pathlib import Path

from areas import policy
from areas.accounts.models import Role
from areas.catalog.models import AreaSet
from tests.access.test_routes import (  # noqa: F401
    CALLERS,
    CHANGES,
    TABLE,
    address,
    client_of,
    knock,
    network,
    world,
)

ROOT = Path(__file__).parents[2]
TEMPLATES = sorted((ROOT / "frontend/templates").rglob("*.html"))
SOURCES = [*(ROOT / "frontend").rglob("*.py"), *(ROOT / "areas/api/management").glob("*.py")]
FOR_ADMINS = {
    route: who for route, who in TABLE.items() if "admin" in who[0] | who[1] and CALLERS not in who
}
IN_A_SET = {route: who for route, who in FOR_ADMINS.items() if "<set_id>" in route}


def files_with(pattern, files):
    return sorted(str(f.relative_to(ROOT)) for f in files if re.search(pattern, f.read_text()))


def let_in(client, ids, routes, methods):
    def tried(route):
        """Only what could work for someone. Pages take no other change than a POST."""
        possible = [method for method in methods if TABLE[route][method != "GET"]]
        return possible if route.startswith("/api/") else {"GET", "POST"} & {*possible}

    return [r for r in routes if any(knock(client, method, address(r, ids)) for method in tried(r))]


def test_no_view_or_template_asks_for_a_role():
    asking = r"(user|caller)\)?(\.|, \")(role|can_edit|is_admin)|isinstance\(.*\b(User|ApiKey)\b"
    assert files_with(asking, [*SOURCES, *TEMPLATES]) == []


def test_templates_name_only_actions_that_exist():
    """A misspelt one would hide its button from everyone."""
    named = {name for f in TEMPLATES for name in re.findall(r"\bmay\.(\w+)", f.read_text())}
    assert "edit" in named
    assert named <= set(policy.RULES)


def test_no_view_starts_a_look_up_from_all_sets():
    starting = r"\b(AreaSet|Relay|Witness|Change)\.objects|_or_404\(\s*(AreaSet|Relay|Witness)\b"
    assert files_with(starting, SOURCES) == [
        "frontend/setting_descriptions.py",  # compares a set that it was given with its stored self
        "frontend/views/phone.py",  # these two are for those who have no login
        "frontend/views/places.py",
    ]


def test_someone_without_a_role_gets_only_to_their_own_login(world, monkeypatch):  # noqa: F811
    monkeypatch.setattr(policy, "role_of", lambda caller, area_set=None: None)
    routes = [route for route in FOR_ADMINS if route != "/logout"]
    assert let_in(client_of(world, "admin"), world.ids, routes, ("GET", *CHANGES)) == ["/password"]


def test_a_role_in_one_set_holds_on_all_its_routes(world, monkeypatch):  # noqa: F811
    def role_of(caller, area_set=None):
        return Role.VIEWER if area_set else Role.ADMIN

    monkeypatch.setattr(policy, "role_of", role_of)
    admin = client_of(world, "admin")
    for column, methods in enumerate([("GET",), CHANGES]):
        expected = [route for route, who in IN_A_SET.items() if "viewer" in who[column]]
        assert let_in(admin, world.ids, IN_A_SET, methods) == expected
    assert b"Add many" not in admin.get(f"/sets/{world.ids['set_id']}/devices").content


def test_a_set_that_the_policy_withholds_is_not_reached_or_listed(world, monkeypatch):  # noqa: F811
    admin, hidden = client_of(world, "admin"), world.ids["set_id"]
    AreaSet.objects.filter(pk=hidden).update(name="Withheld")
    lists = ["/", "/api/v1/sets", f"/relays/{world.ids['relay_id']}"]
    assert [url for url in lists if b"Withheld" in admin.get(url).content] == lists
    assert b"sbfweb_area_sets 3.0" in admin.get("/api/v1/metrics").content

    monkeypatch.setattr(policy, "sets_of", lambda caller: AreaSet.objects.exclude(pk=hidden))
    assert len(IN_A_SET) > 100
    assert let_in(admin, world.ids, IN_A_SET, ("GET", *CHANGES)) == []
    assert [url for url in lists if b"Withheld" in admin.get(url).content] == []
    assert b"sbfweb_area_sets 2.0" in admin.get("/api/v1/metrics").content
