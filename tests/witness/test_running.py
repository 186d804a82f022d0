"""A real `sbfweb witness` against a played provider: its commands, its pages and their guards."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.e2e.service import wait_for
from tests.e2e.witness import Witness
from tests.mail import mail_server  # noqa: F401
from tests.manual.pages import ROOT
from tests.witness.fake import COLUMNS, ROWS, SET, FakeProvider, Served, proposal

pytestmark = pytest.mark.slow
PASSWORD = "a long test phrase"


@pytest.fixture
def provider():
    with Served(played := FakeProvider()) as server:
        played.url = server.url
        yield played


def started(folder, provider, *options):
    link = f"{provider.url}/witness#code"
    witness = Witness(folder / "witness", SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1")
    return witness.start("--join", link, "--name", "The council", *options)


class Visitor(httpx.Client):
    def __init__(self, witness, **options):
        super().__init__(base_url=witness.url, trust_env=False, timeout=30, **options)

    def filled(self, path, **fields):
        token = re.search(r'csrfmiddlewaretoken" value="(\w+)', self.get(path).text)[1]
        return {"csrfmiddlewaretoken": token, **fields}

    def submit(self, path, **fields):
        return self.post(path, data=self.filled(path, **fields))

    def hammer(self, path, **fields):
        """Sends the form twice at once, and then again. Returns the one place where all lead."""
        data = self.filled(path, **fields)
        with ThreadPoolExecutor() as pool:
            answers = list(pool.map(lambda _: self.post(path, data=data), range(2)))
        (place,) = {each.headers["Location"] for each in [*answers, self.post(path, data=data)]}
        return place

    def welcome(self, link, password=PASSWORD):
        return self.submit("/review/welcome", code=link.split("#")[1], new=password, again=password)


def test_whole_job_by_command_while_another_set_hangs(tmp_path, provider):
    released = threading.Event()
    provider.propose(COLUMNS, 3)
    provider.instead[f"sets/3/proposals/{COLUMNS.digest}"] = lambda _: (
        released.wait(60) and httpx.Response(404)
    )
    provider.propose(ROWS)
    with started(tmp_path, provider, "--valid-for", "90s") as witness:
        witness.wait_until(SET, "waiting")
        assert "Waits for you" in witness.command("list")
        shown = witness.command("show", SET)
        assert "Whose devices: Drivers" in shown
        witness.command(*shown.partition("To approve: sbfweb witness")[2].split())
        provider.offer(ROWS, 1)
        (said,) = wait_for(provider.statements)
        assert (said.origin, said.expires_at - said.signed_at) == (provider.url, 90)
        assert witness.sets()[3]["decision"] == "checking"
        released.set()

        public = httpx.get(f"{witness.url}/api/v1/witness")
        key = provider.joined["key"]
        identity = {"key": key, "name": "The council", "provider": provider.url, "revoked": False}
        assert public.json() == identity | {"closed": []}
        assert public.headers["Access-Control-Allow-Origin"] == "*"
        specified = re.search(r'{"key": "BASE64".*', (ROOT / "docs" / "protocol.md").read_text())
        assert public.json().keys() == json.loads(specified[0]).keys()
        assert "The council" in httpx.get(f"{witness.url}/witnessed").text
        assert httpx.get(f"{witness.url}/healthz").json() == {"status": "ok"}

        witness.command("backup", file := tmp_path / "backup")
        witness.command("withdraw", SET, "--reason", "We changed our minds.")
        wait_for(lambda: provider.sets[SET]["approved"] is None)
        assert [row["event"] for row in witness.journal()] == ["approved", "signed", "withdrew"]
        assert witness.data.stat().st_mode & 0o777 == 0o700
        assert sorted(path.name for path in witness.folder.iterdir()) == ["data", "serve.log"]
    restored = Witness(tmp_path / "restored")
    restored.command("restore", file)
    with restored.start():
        assert restored.wait_until(SET, "waiting")["approved"] is None
        closed = [{"set_id": SET, "up_to_version": 2**31 - 1, "reason": "unapproved"}]
        assert httpx.get(f"{restored.url}/api/v1/witness").json() == identity | {"closed": closed}


def test_pages_need_the_login_and_decide_only_what_was_shown(tmp_path, provider):
    provider.propose(marked := proposal(name="<b>Vans</b>"))
    with started(tmp_path, provider) as witness, Visitor(witness) as visitor:
        page = f"/review/sets/{SET}"
        others = ("/review", "/review/log", "/review/log.csv", "/review/password")
        others += ("/review/notices", "/review/notices/email")
        for path in (page, f"{page}/approved", *others):
            assert visitor.get(path).headers["Location"] == "/review/login"
        assert visitor.welcome("#guess").status_code == 400
        assert "at least 12" in visitor.welcome(witness.password_link, "short").text
        cookie = visitor.welcome(witness.password_link).headers.get_list("Set-Cookie")
        assert all("HttpOnly" in each and "SameSite=Lax" in each for each in cookie)
        assert "used or too old" in visitor.welcome(witness.password_link).text

        witness.wait_until(SET, "waiting")
        for shown in (visitor.get("/review"), visitor.get(page)):
            assert "&lt;b&gt;Vans" in shown.text and "<b>Vans" not in shown.text
            policy = shown.headers["Content-Security-Policy"]
            assert "frame-ancestors 'none'" in policy and "unsafe" not in policy
            assert "no-store" in shown.headers["Cache-Control"]
        approval = {"action": "approve", "digest": marked.digest}
        assert visitor.post(page, data=approval).status_code == 403
        provider.propose(COLUMNS)
        wait_for(lambda: COLUMNS.digest in visitor.get(page).text)
        assert visitor.submit(page, **approval).status_code == 409
        refusal = {"action": "refuse", "digest": COLUMNS.digest}
        assert "Give a reason" in visitor.submit(page, **refusal).text
        visitor.submit(page, **refusal, reason="Too\r\nsmall")
        assert [each["reason"] for each in wait_for(lambda: provider.decisions)] == ["Too small"]
        assert "Too small" in visitor.get("/review/log").text
        assert visitor.get("/review/log.csv").text.strip() == "\ufeff" + witness.command(
            "log", "--csv"
        )
        assert "What to look for" in visitor.get("/help/witness").text
        assert visitor.get(f"/review/sets/{10**30}").status_code == 404

        with Visitor(witness) as other:
            assert other.submit("/review/login", password=PASSWORD).status_code == 302
            new = {"new": PASSWORD * 2, "again": PASSWORD * 2}
            assert visitor.submit("/review/password", password="no", **new).status_code == 400
            assert visitor.submit("/review/password", password=PASSWORD, **new).status_code == 302
            assert (visitor.get(page).status_code, other.get(page).status_code) == (200, 302)
        link = witness.command("reset-password")
        assert visitor.get(page).status_code == 302
        assert visitor.welcome(link).status_code == 302
        tries = [visitor.submit("/review/login", password="guess").status_code for _ in range(8)]
        assert (tries[0], tries[-1]) == (400, 429)
        assert visitor.submit("/review/login", password=PASSWORD).status_code == 429
        assert "Traceback" not in witness.log
        deeds = re.findall(r"\d Someone at 127.0.0.1 (\w+)", witness.log)
        assert deeds == ["set", "logged", "changed", "set"]


def test_forms_sent_twice_are_done_once_and_a_notice_arrives(tmp_path, provider, mail_server):  # noqa: F811
    page = f"/review/sets/{SET}"
    with started(tmp_path, provider) as witness, Visitor(witness) as visitor:
        new = {"new": PASSWORD, "again": PASSWORD}
        code = witness.password_link.split("#")[1]
        assert visitor.hammer("/review/welcome", code=code, **new) == "/review"
        assert visitor.hammer("/review/password", password=PASSWORD, **new) == "/review"
        mail_server.answer = "451 Later"
        visitor.submit("/review/notices/email", **mail_server.destination())
        assert "SMTP 451" in visitor.get("/review").text
        mail_server.answer = "250 OK"
        visitor.hammer("/review/notices", action="test")
        assert "SMTP 451" not in visitor.get("/review").text

        provider.propose(ROWS)
        provider.sets[SET]["purpose"] = "<b>Pay</b>"
        mail_server.wait_for(witness.url + page)
        assert len(mail_server.messages) == 2
        assert "&lt;b&gt;Pay" in wait_for(
            lambda: "Pay" in (text := visitor.get(page).text) and text
        )
        for action in ("refuse", "approve", "withdraw"):
            assert visitor.hammer(page, action=action, digest=ROWS.digest, reason="No") == page
        assert [row["event"] for row in witness.journal()] == ["refused", "approved", "withdrew"]


def test_guesses_from_many_addresses_share_a_limit(tmp_path, provider):
    witness = Witness(tmp_path / "witness", SBFWEB_TRUSTED_PROXIES="127.0.0.1")
    with witness.start("--join", f"{provider.url}/witness#code"), Visitor(witness) as visitor:
        tries = []
        for number in range(110):  # no password is set yet, so none of them costs a hash
            visitor.headers["X-Forwarded-For"] = f"192.0.2.{number}"
            tries.append(visitor.submit("/review/login", password="guess").status_code)
        assert set(tries[:100]) == {400} and 429 in tries
        assert visitor.welcome(witness.password_link).status_code == 302


def test_login_works_behind_an_https_proxy(tmp_path, provider):
    public = "https://witness.example"
    with started(tmp_path, provider, "--url", public) as witness:
        assert witness.password_link.startswith(f"{public}/review/welcome#")
        with Visitor(witness, headers={"X-Forwarded-Proto": "https"}) as proxy:
            form = proxy.get("/review/welcome")
            assert "max-age" in form.headers["Strict-Transport-Security"]
            cookie = form.headers["Set-Cookie"].split(";")[0]
            fields = {"code": witness.password_link.split("#")[1], "new": PASSWORD}
            fields |= {"again": PASSWORD, "csrfmiddlewaretoken": cookie.split("=")[1]}
            foreign, own = (
                proxy.post("/review/welcome", data=fields, headers={"Cookie": cookie, "Origin": o})
                for o in ("https://provider.example", public)
            )
        assert (foreign.status_code, own.status_code) == (403, 302)
        for cookie in own.headers.get_list("Set-Cookie"):
            assert cookie.startswith("__Host-") and "Secure" in cookie
