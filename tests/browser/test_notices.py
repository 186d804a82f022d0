import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD
from tests.e2e.service import Service
from tests.mail import mail_server, text_of  # noqa: F401
from tests.world import ZOO, around

pytestmark = pytest.mark.slow

ADMIN = f"""
from areas.accounts.models import User
User.objects.create_user("ann", {PASSWORD!r}, "admin")
"""


def test_an_admin_adds_a_mail_notice_that_outlives_a_restore(new_page, tmp_path, mail_server):  # noqa: F811
    service = Service(tmp_path, SBFWEB_TILE_URL="", SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1")
    with service:
        service.sbfweb("shell", "-c", ADMIN)
        service.import_areas("city", {"Zoo": around(ZOO)})
        service.device("enrol", service.sbfweb("add_device", "city", "Van 3"))
        page = new_page()
        page.goto(f"{service.url}/sets/1/notices/")
        page.get_by_label("Username").fill("ann")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="E-mail").click()
        page.get_by_label("Send to").fill("ann@example.org")
        page.get_by_label("Send from").fill("fleet@example.org")
        page.get_by_label("Mail server").fill("127.0.0.1")
        page.get_by_label("Encryption").select_option("None")
        page.get_by_label("Port").fill(str(mail_server.port))
        page.get_by_label("Van 3").check()
        page.get_by_role("button", name="Add notice").click()
        page.get_by_role("button", name="Send a test").click()
        mail_server.wait_for("This is a test")
        service.device("report", "--lat", ZOO[0], "--lon", ZOO[1])
        link = text_of(mail_server.wait_for("Van 3 arrived at Zoo")).split()[-1]
        expect(page.locator("#deliveries tbody tr").first).to_contain_text("Van 3 arrived at Zoo")
        page.goto(link)
        expect(page.get_by_role("heading", level=1)).to_contain_text("Van 3")
        page.goto("about:blank")
        service.sbfweb("rotate_key_secret")
        service.sbfweb("backup", "later.zip")
    assert b"fleet@example.org" not in (service.data / "db.sqlite3").read_bytes()
    service.data.rename(tmp_path / "lost")
    service.sbfweb("restore", "later.zip")
    mail_server.messages.clear()
    with service.start():
        test = "from areas.webhooks.actions import *; send_test(Webhook.objects.get())"
        service.sbfweb("shell", "-c", test)
        mail_server.wait_for("This is a test")
