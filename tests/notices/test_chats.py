"""Mocks on loopback, which answer as each service's documentation says that it does."""

import html
import json
import logging
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from markdown_it import MarkdownIt

from areas.common.errors import Refusal
from areas.webhooks import actions, outbound
from areas.webhooks.models import Attempt, Webhook
from tests.notices.conftest import attempt_of_test

TOKEN = "Zq9madeUpToken7"
NAME = (
    "@everyone <!here> <at>Ann</at> <@12> *b* _i_ ~s~ `c` [x](http://a.test) www.b.test &lt; /start"
)
QUERY = f"api-version=2016-06-01&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig={TOKEN}"
FLOW = "workflows/0a1b/triggers/manual/paths/invoke"


def slack(path, headers, body):
    if path != f"/services/T01/B01/{TOKEN}":
        return 404, "no_service", None
    assert body["mrkdwn"] is False and not re.search("[<>]", body["text"])
    return 200, "ok", html.unescape(body["text"])


def teams(path, headers, body):
    url = urlsplit(path)
    assert url.path.endswith(FLOW) and body["type"] == "message"
    if parse_qs(url.query)["sig"] != [TOKEN]:
        return 401, '{"error": {"code": "AuthorizationFailed"}}', None
    [attachment] = body["attachments"]
    card = attachment["content"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert "entities" not in card["msteams"] and float(card["version"]) >= 1.2
    assert {block["type"] for block in card["body"]} == {"RichTextBlock"}  # it has no Markdown
    lines = [run["text"] for block in card["body"] for run in block["inlines"]]
    return 202, "", f"{chr(10).join(lines)}: {card['actions'][0]['url']}"


def rendered(markdown):
    [line] = MarkdownIt().enable("strikethrough").parseInline(markdown)
    assert {token.type for token in line.children} == {"text", "softbreak"}
    return "".join(token.content or "\n" for token in line.children)


def discord(path, headers, body):
    if path != f"/api/webhooks/123/{TOKEN}":
        return 401, '{"message": "Invalid Webhook Token", "code": 50027}', None
    assert body["allowed_mentions"] == {"parse": []} and len(body["content"]) <= 2000
    return 204, "", rendered(body["content"])


def telegram(path, headers, body):
    if path != f"/bot123:{TOKEN}/sendMessage":
        return 401, '{"ok": false, "error_code": 401, "description": "Unauthorized"}', None
    if body["chat_id"] != -100123:
        return 400, '{"ok": false, "description": "Bad Request: chat not found"}', None
    assert body["parse_mode"] == "HTML" and not re.search("[<>]|&(?!lt;|gt;|amp;)", body["text"])
    return 200, '{"ok": true}', html.unescape(body["text"])


def ntfy(path, headers, body):
    assert (path, body["topic"]) == ("/", "vans") and "X-Markdown" not in headers
    if headers["Authorization"] != f"Bearer tk_{TOKEN}":
        return 403, '{"code": 40301, "http": 403, "error": "forbidden"}', None
    return 200, '{"event": "message"}', body["message"]


def gotify(path, headers, body):
    assert path == "/message" and "extras" not in body
    return (200, "{}", body["message"]) if headers["X-Gotify-Key"] == TOKEN else (401, "{}", None)


def mattermost(path, headers, body):
    return (200, "ok", rendered(body["text"])) if path == f"/hooks/{TOKEN}" else (404, "{}", None)


def pushover(path, headers, body):
    assert path == "/1/messages.json" and not {"html", "url"} & set(body)
    if body["token"] != [TOKEN]:
        return 400, '{"token": "invalid", "status": 0}', None
    return 200, '{"status": 1}', body["message"][0]


def signal(path, headers, body):
    assert (path, body["recipients"]) == ("/v2/send", ["+15550100002"])
    assert body["text_mode"] == "normal"
    return 201, "{}", body["message"]


CASES = {
    "slack": (slack, "slack", {"url": f"https://hooks.slack.com/services/T01/B01/{TOKEN}"}),
    "teams": (
        teams,
        "teams",
        {"url": f"https://prod-1.westeurope.logic.azure.com:443/{FLOW}?{QUERY}"},
    ),
    "power-automate": (
        teams,
        "teams",
        {
            "url": "https://a1.b2.environment.api.powerplatform.com:443"
            f"/powerautomate/automations/direct/{FLOW}?{QUERY}"
        },
    ),
    "discord": (discord, "discord", {"url": f" https://discord.com/api/webhooks/123/{TOKEN}\n"}),
    "telegram": (telegram, "telegram", {"token": f"123:{TOKEN}", "chat": "-100123"}),
    "ntfy": (ntfy, "ntfy", {"url": "ntfy.sh/vans", "token": f"tk_{TOKEN}"}),
    "gotify": (gotify, "apprise", {"url": f"gotifys://chat.test/{TOKEN}?priority=high"}),
    "mattermost": (mattermost, "apprise", {"url": f"mmosts://chat.test/{TOKEN}"}),
    "pushover": (pushover, "apprise", {"url": f"pover://user1@{TOKEN}"}),
    "signal": (signal, "apprise", {"url": "signals://chat.test/15550100001/15550100002"}),
}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        raw = self.rfile.read(int(self.headers["Content-Length"])).decode()
        body = json.loads(raw) if "json" in self.headers["Content-Type"] else parse_qs(raw)
        status, reply, shown = self.server.service(self.path, self.headers, body)
        self.server.shown.append(shown)
        self.send_response(status)
        for header in self.server.extra.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(reply.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def chat(fleet, tls, network, monkeypatch):
    """Port 443 of loopback, where all the services' names lead, is turned to the mock's own."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.shown, server.extra, dial = [], {}, outbound.socket.create_connection
        network.own.append(server.server_address)
        monkeypatch.setattr(
            outbound.socket,
            "create_connection",
            lambda to, seconds: dial((to[0], server.server_port) if to[1] == 443 else to, seconds),
        )

        def add(case, token=TOKEN, **changes):
            server.service, service, values = CASES[case]
            values = {name: value.replace(TOKEN, token) for name, value in values.items()}
            return actions.add_notice(fleet.set, service, values | changes)

        server.add = add
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("case", CASES)
def test_a_name_is_shown_as_it_is_and_neither_pings_nor_links(fleet, chat, case):
    notice = chat.add(case)
    event = fleet.happen(device=NAME[:60])
    fleet.happen("missed", device=NAME[60:])
    assert [attempt.error for attempt in Attempt.objects.all()] == ["", ""]
    arrival, miss = (shown.replace("\u200b", "") for shown in chat.shown)
    link = f"https://geo.example.org/sets/{notice.area_set_id}/devices/{event.device_id}"
    assert arrival == f"{NAME[:60]} arrived at Zoo at 07:50.\ncity: {link}"
    assert miss.startswith(f"{NAME[60:]} had not reached Zoo by 07:50.")
    assert not re.search(r"@\w|<[!@a]|http://|\w\.test|/start", "".join(chat.shown))


@pytest.mark.parametrize("case", [case for case in CASES if case != "signal"])
def test_a_wrong_token_is_explained_and_repeated_nowhere(fleet, chat, case, caplog):
    caplog.set_level(logging.DEBUG)
    notice, real = chat.add(case, "Wrong7Token"), chat.service
    chat.service = lambda *request: (real(*request)[0], f"{request[0]} {request[1]}", None)
    attempt = attempt_of_test(fleet, notice)
    assert re.fullmatch(r"The service answered 40\d\. .*destination.*", attempt.error)
    assert "Wrong7" not in f"{[*Attempt.objects.values()]} {caplog.text}"


@pytest.mark.parametrize("case", CASES)
def test_every_service_is_held_to_the_rule_on_private_addresses(
    fleet, chat, network, settings, case
):
    notice = chat.add(case)
    settings.WEBHOOK_ALLOW_PRIVATE = []
    assert "private" in attempt_of_test(fleet, notice).error
    assert network.dialled == chat.shown == []


def test_a_redirect_is_not_followed(fleet, chat, receiver):
    notice = chat.add("ntfy")
    chat.service, chat.extra = lambda *_: (307, "", None), {"Location": receiver.url}
    assert "Redirects are not followed" in attempt_of_test(fleet, notice).error
    assert receiver.requests == []


def test_a_request_for_a_pause_holds_the_queue_and_not_the_worker(fleet, chat):
    chat.add("discord")
    chat.service, chat.extra = lambda *_: (429, "{}", None), {"Retry-After": "600"}
    fleet.happen()
    assert len(chat.shown) == 1
    assert (Webhook.objects.get().held_until - fleet.now).total_seconds() == 600


def test_a_service_that_hangs_is_given_up(fleet, chat, monkeypatch):
    monkeypatch.setattr(outbound, "MAX_SECONDS", 0.3)
    notice = chat.add("slack")
    chat.service = lambda *_: time.sleep(1) or (200, "", None)
    assert "no answer within" in attempt_of_test(fleet, notice).error


def test_an_unknown_telegram_chat_says_so(fleet, chat):
    assert "write to the bot first" in attempt_of_test(fleet, chat.add("telegram", chat="5")).error


@pytest.mark.parametrize(
    ("service", "url", "cause"),
    [
        ("apprise", f"json://chat.test/{TOKEN}", "must begin with"),
        ("apprise", f"mailto://ann:{TOKEN}@chat.test", "forms of their own"),
        ("apprise", f"gotifys://chat.test/{TOKEN}?verify=no", "not allowed"),
        ("apprise", f"gotifys://chat.test/{TOKEN}?priority=1;format=markdown", "not allowed"),
        ("apprise", f"mmosts://chat.test/{TOKEN}?icon_url=http://chat.test", "not allowed"),
        ("apprise", f"pover://user@{TOKEN}?%74emplate=card.json", "not allowed"),
        ("apprise", "gotifys://chat.test", "cannot read"),
        ("teams", f"https://prod-1.westeurope.logic.azure.com/{FLOW}?{QUERY}&template=a", "link"),
        ("teams", f"https://chat.test/{FLOW}?{QUERY}", "Teams workflow"),
        ("slack", f"https://hooks.slack.com/services/T/B/{TOKEN}?template=a", "copy it whole"),
        ("discord", f"https://chat.test/api/webhooks/1/{TOKEN}", "copy it whole"),
        ("ntfy", f"https://ntfy.sh/{TOKEN}?attach=http://chat.test/a", "topic's address"),
    ],
)
def test_other_schemes_and_options_are_refused(fleet, service, url, cause):
    with pytest.raises(Refusal, match=cause) as refusal:
        actions.add_notice(fleet.set, service, {"url": url})
    assert TOKEN not in str(refusal.value)
