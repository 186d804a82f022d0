"""Chat and push services: from what the admin pastes to one of Apprise's plugins."""

import re
from abc import abstractmethod
from collections.abc import Container, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

from areas.common.errors import Refusal
from areas.webhooks import guard
from areas.webhooks.notices import escaping, plugins
from areas.webhooks.notices.destinations import Destination, Escape, Field, Message
from areas.webhooks.outbound import Outcome

Json = dict[str, Any]
_BY_WORDS = {
    "chat not found": "The bot does not know that chat; check its id, and write to the bot first.",
    "bot was blocked": "That person has blocked the bot.",
    "bot was kicked": "The bot was removed from that chat.",
    "upgraded to a supergroup": "The group has become a supergroup, which has a new chat id.",
    "channel_is_archived": "The channel is archived.",
    "action_prohibited": "An admin of the workspace forbids posting there.",
    "Unregistered user": "That number, or a member of that group, is not on Signal.",
}
_FINAL = (400, 401, 403, 413)
"""A 404 may come from a proxy while the server behind it restarts."""
_FINAL_WHEN_HOSTED = (*_FINAL, 404)
_BY_STATUS = {
    401: "The token is wrong or was withdrawn; an admin must enter the destination again.",
    403: "The token is wrong, or may not post there; an admin must enter the destination again.",
    404: "The address or token is unknown there; an admin must enter the destination again.",
    410: "The destination is gone, which turns the notice off.",
    429: "It has had too many messages, or its quota is used up.",
}
_BY_CLASS = {
    3: "Redirects are not followed; an admin must enter the final address.",
    4: "It refused the message; check the destination.",
    5: "It has trouble of its own.",
}


class _Chat(Destination):
    amend: ClassVar[Any] = None
    """A method (message, JSON) -> JSON, where Apprise's own would let a name be more than text."""
    final: Container[int] = _FINAL
    """The statuses after which the same message is not sent again."""

    def __init__(self, values: Mapping[str, str]) -> None:
        super().__init__(values)
        self.plugin = self._plugin()

    @abstractmethod
    def _plugin(self) -> Any: ...

    def send(self, message: Message, fates: str = "") -> Outcome:
        amend = partial(self.amend, message) if self.amend else None
        return plugins.send(self.plugin, message.text, amend, self._judged, fates)

    def _judged(self, outcome: Outcome) -> Outcome:
        if not (status := outcome.status) or status < 300:
            return outcome
        known = next((cause for words, cause in _BY_WORDS.items() if words in outcome.reply), "")
        cause = known or _BY_STATUS.get(status) or _BY_CLASS.get(status // 100, "")
        final = status in self.final or (status == 400 and bool(known))
        return replace(outcome, error=f"The service answered {status}. {cause}", final=final)

    def _match(self, name: str, pattern: str, advice: str) -> re.Match[str]:
        if match := re.fullmatch(pattern, self.values[name], re.ASCII):
            return match
        raise Refusal(advice)


class Slack(_Chat):
    label = "Slack"
    final = _FINAL_WHEN_HOSTED
    fields = (
        Field(
            "url",
            "Webhook URL",
            "In your Slack app, open Incoming Webhooks, add one for the channel, and copy its URL.",
            secret=True,
        ),
    )
    escape = staticmethod(escaping.entities)

    def _plugin(self) -> Any:
        pattern = r"https://hooks\.slack(-gov)?\.com/services/\w+/\w+/\w+/?"
        advice = "Slack's webhook URL begins with https://hooks.slack.com/services/; copy it whole."
        url = self._match("url", pattern, advice)[0]
        return _made(plugins.load("slack", "NotifySlack"), "parse_native_url", url, advice)

    def amend(self, message: Message, payload: Json) -> Json:
        # Slack has no escape for * and _, and can turn them off only outside an attachment.
        return {"text": message.text, "mrkdwn": False, "unfurl_links": False}


class Teams(_Chat):
    label = "Teams"
    fields = (
        Field(
            "url",
            "Workflow URL",
            'In the channel\'s menu, open Workflows, choose "Send webhook alerts to a channel", '
            "and copy its link.",
            secret=True,
        ),
    )

    def _plugin(self) -> Any:
        advice = (
            "That is not the link of a Teams workflow, which has /workflows/ and sig= in it. "
            "Copy it whole. The older connectors at webhook.office.com are not supported."
        )
        pattern = r"(https://[\w.:/-]+)\?((?:(?:api-version|sp|sv|sig|tenantId)=[\w%./-]+&?)+)"
        url = self._match("url", pattern, advice)[0]
        plugin = _made(
            plugins.load("workflows", "NotifyWorkflows"), "parse_native_url", url, advice
        )
        self.target = f"https://{plugin.host}"
        return plugin

    def amend(self, message: Message, payload: Json) -> Json:
        # A TextBlock is always read as Markdown, and a TextRun never.
        card = payload["attachments"][0]["content"]
        card["body"] = [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in [*message.lines, message.set_name]
        ]
        card["actions"] = [{"type": "Action.OpenUrl", "title": "Open", "url": message.link}]
        return payload


class Discord(_Chat):
    label = "Discord"
    final = _FINAL_WHEN_HOSTED
    fields = (
        Field(
            "url",
            "Webhook URL",
            "In the channel's settings, open Integrations, make a webhook, and copy its URL.",
            secret=True,
        ),
    )
    escape = staticmethod(escaping.markdown)
    _NO_PREVIEWS = 4

    def _plugin(self) -> Any:
        pattern = (
            r"https://(?:ptb\.|canary\.)?discord(?:app)?\.com/api(?:/v\d+)?/webhooks/"
            r"(\d+)/([\w-]+)/?(?:\?thread_id=(\d+))?"
        )
        advice = "Discord's URL begins with https://discord.com/api/webhooks/; copy it whole."
        number, token, thread = self._match("url", pattern, advice).groups()
        kind = plugins.load("discord", "NotifyDiscord")
        return kind(number, token, thread=thread, avatar=False, flags=self._NO_PREVIEWS)

    def amend(self, message: Message, payload: Json) -> Json:
        return payload | {"allowed_mentions": {"parse": []}}


class Telegram(_Chat):
    label = "Telegram"
    final = _FINAL_WHEN_HOSTED
    fields = (
        Field("token", "Bot token", "@BotFather gives it when you make a bot.", secret=True),
        Field(
            "chat",
            "Chat id",
            "A number such as -1001234567890, or a public channel's @name. "
            "Add the bot to that chat, or write to it first.",
        ),
    )
    escape = staticmethod(escaping.entities)

    def _plugin(self) -> Any:
        advice = "A bot token looks like 123456789:AAH4k…; copy it whole from @BotFather."
        token = self._match("token", r"(?:bot)?(\d+:[\w-]+)", advice)[1]
        advice = "A chat id is a number such as -1001234567890, or a public channel's @name."
        chat = self._match("chat", r"-?\d{1,20}(:\d{1,10})?|@[A-Za-z]\w{3,31}", advice)[0]
        return plugins.load("telegram", "NotifyTelegram")(token, [chat], detect_owner=False)


class Ntfy(_Chat):
    label = "ntfy"
    fields = (
        Field(
            "url",
            "Topic's address",
            "Such as https://ntfy.sh/a-long-name. Anyone who knows an open topic can read it.",
            secret=True,
        ),
        Field("token", "Access token", "Only for a protected topic.", False, secret=True),
    )

    def _plugin(self) -> Any:
        advice = "Write the topic's address like https://ntfy.sh/a-long-name."
        pattern = r"(https?://)?([\w.-]+(?::\d+)?)/([\w-]{1,64})/?"
        scheme, server, topic = self._match("url", pattern, advice).groups()
        token = self._match("token", r"\w*", "An access token looks like tk_AgQdq7mV….")[0]
        self.target = f"{scheme or 'https://'}{server}"
        url = guard.parse(self.target)
        return plugins.load("ntfy", "NotifyNtfy")(
            [topic],
            mode="private",
            host=url.host,
            port=url.port,
            secure=url.scheme == "https",
            auth="token" if token else "basic",
            token=token,
            include_image=False,
        )


class _Scheme(NamedTuple):
    module: str
    class_name: str
    options: tuple[str, ...]
    """None of these reads a file, fetches an address, or changes how the text is read."""
    escape: Escape = escaping.plain
    has_host: bool = True
    final: Container[int] = _FINAL


_GOTIFY = _Scheme("gotify", "NotifyGotify", ("priority",))
_MATTERMOST = _Scheme("mattermost", "NotifyMattermost", ("channel",), escaping.markdown)
# The bridge answers 400 to any failure, even of its own network, so only its words can be final.
_SIGNAL = _Scheme("signal_api", "NotifySignalAPI", (), final=(401, 403))
_PUSHOVER = _Scheme(
    "pushover", "NotifyPushover", ("priority", "sound"), has_host=False, final=range(400, 500)
)
SCHEMES = {
    "gotify": _GOTIFY,
    "gotifys": _GOTIFY,
    "mmost": _MATTERMOST,
    "mmosts": _MATTERMOST,
    "pover": _PUSHOVER,
    "signal": _SIGNAL,
    "signals": _SIGNAL,
}


class AppriseUrl(_Chat):
    label = "Other"
    fields = (
        Field(
            "url",
            "Apprise URL",
            "For Gotify (gotifys://host/token), Mattermost (mmosts://host/token), "
            "Pushover (pover://user@token) or Signal (signals://host/from/to).",
            secret=True,
        ),
    )

    @property
    def name(self) -> str:
        return str(self.plugin.service_name)

    def _plugin(self) -> Any:
        url = self.values["url"]
        if not (scheme := SCHEMES.get(url.partition("://")[0])):
            raise Refusal(
                f"The URL must begin with one of {', '.join(f'{name}://' for name in SCHEMES)}. "
                "E-mail, Slack, Teams, Discord, Telegram and ntfy have forms of their own."
            )
        query = url.partition("?")[2]
        for name, _, value in (option.partition("=") for option in query.split("&") if query):
            if name not in scheme.options or not re.fullmatch(r"[\w-]+", value):
                allowed = " and ".join(scheme.options) or "none"
                raise Refusal(f"The URL has an option that is not allowed; it may have {allowed}.")
        advice = "Apprise cannot read that URL; compare it with the examples."
        plugin = _made(plugins.load(scheme.module, scheme.class_name), "parse_url", url, advice)
        plugin.include_image, self.escape, self.final = False, scheme.escape, scheme.final
        if scheme.has_host:
            self.target = f"https://{plugin.host}"
        return plugin


def _made(kind: Any, parser: str, url: str, advice: str) -> Any:
    from apprise import AppriseAsset

    asset = AppriseAsset(app_id="sbfweb", app_desc="sbfweb")  # or messages are signed "Apprise"
    try:
        if arguments := getattr(kind, parser)(url):
            return kind(**arguments | {"asset": asset})
    except Exception:  # plugins raise many kinds, and their messages repeat the token
        pass
    raise Refusal(advice)
