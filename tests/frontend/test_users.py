import pytest

from areas.accounts.models import User
from areas.accounts.users import new_setup_link
from tests.frontend.conftest import PASSWORD

pytestmark = pytest.mark.django_db
NEW = {"username": "first", "password1": PASSWORD, "password2": PASSWORD}


def setup_code():
    return new_setup_link().partition("#")[2]


def test_setup_link_creates_one_admin_and_logs_in(client):
    code = setup_code()
    client.post("/setup", {**NEW, "code": code})
    client.post("/setup", {**NEW, "username": "second", "code": code})
    assert list(User.objects.values_list("username", "role")) == [("first", "admin")]
    assert client.get("/users").status_code == 200
    assert new_setup_link() is None


def test_setup_needs_the_newest_code(client):
    old, _ = setup_code(), setup_code()
    for code in (old, "", "guess"):
        assert "wrong or used" in client.post("/setup", {**NEW, "code": code}).text
    assert not User.objects.exists()


def test_weak_password_does_not_spend_the_setup_link(client):
    code = setup_code()
    client.post("/setup", {**NEW, "password1": "short", "password2": "short", "code": code})
    assert not User.objects.exists()
    assert client.post("/setup", {**NEW, "code": code}).status_code == 302


def test_five_wrong_passwords_lock_even_the_right_one_out(client):
    User.objects.create_user("target", PASSWORD)
    for _ in range(5):
        client.post("/login", {"username": "target", "password": "wrong"})
    assert client.post("/login", {"username": "target", "password": PASSWORD}).status_code == 429
    assert client.get("/").status_code == 302


def test_viewer_changes_own_password(as_role):
    viewer = as_role("viewer")
    new = {"new_password1": "another phrase", "new_password2": "another phrase"}
    viewer.post("/password", {"old_password": PASSWORD, **new})
    assert User.objects.get().check_password("another phrase")
    assert viewer.get("/").status_code == 200


def test_admin_adds_promotes_and_deletes_a_user(as_role):
    admin = as_role("admin")
    admin.post("/users", {**NEW, "role": "viewer"})
    page = f"/users/{User.objects.get(username='first', role='viewer').pk}"
    admin.post(page, {"role": "editor", "new_password": "a third phrase"})
    assert User.objects.get(role="editor").check_password("a third phrase")
    admin.post(page, {"role": "editor", "delete": ""})
    assert User.objects.get() == admin.user


@pytest.mark.parametrize("change", [{"role": "viewer"}, {"role": "admin", "delete": ""}])
def test_last_admin_stays(as_role, change):
    admin = as_role("admin")
    assert "only admin" in admin.post(f"/users/{admin.user.pk}", change).text
    assert User.objects.get().role == "admin"


def test_editor_cannot_manage_users(as_role):
    editor = as_role("editor")
    assert editor.post(f"/users/{editor.user.pk}", {"role": "admin"}).status_code == 403
    assert editor.post("/users", {**NEW, "role": "admin"}).status_code == 403


def test_form_without_csrf_token_is_refused(as_role):
    admin = as_role("admin", enforce_csrf_checks=True)
    assert admin.post("/users", {**NEW, "role": "admin"}).status_code == 403
    assert User.objects.count() == 1


def test_policy_allows_no_inline_code_and_no_other_script_host(client):
    policy = client.get("/login")["Content-Security-Policy"]
    assert "script-src 'self'" in policy and "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("path", "form"), [("/unlock", {}), ("", {"role": "viewer", "new_password": PASSWORD})]
)
def test_admin_sees_who_is_locked_out_and_lets_them_in(client, as_role, path, form):
    admin, page = as_role("admin"), f"/users/{User.objects.create_user('ann', PASSWORD).pk}"
    for browser in range(5):
        assert "locked out" not in admin.get("/users").text
        wrong = {"username": "ann", "password": "wrong"}
        client.post("/login", wrong, headers={"User-Agent": str(browser)})
    assert admin.get("/users").text.count("locked out") == 1
    assert "ann is locked out until" in admin.get(page).text
    admin.post(page + path, form)
    assert "locked out" not in admin.get("/users").text
    assert client.post("/login", {"username": "ann", "password": PASSWORD}).status_code == 302


def test_name_that_differs_only_in_capitals_needs_a_tick(as_role):
    admin, new = as_role("admin"), {**NEW, "username": "Admin", "role": "viewer"}
    assert "“Admin” and “admin” differ only in capitals" in admin.post("/users", new).text
    assert User.objects.count() == 1
    assert admin.post("/users", new | {"despite": "Admin"}).status_code == 302
