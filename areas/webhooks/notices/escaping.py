"""Keeping a name as text. Whoever joins by a link chooses one, and it must not ping or link."""

import html
import re

_BREAK = "\u200b"  # has no width, but ends a mention or an address
_NEW_LINE = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_TURNS_TEXT = re.compile("[\u202a-\u202e\u2066-\u2069]")
_LIVE = re.compile(
    r"""[@<]
    | :(?=/|[\w+-]+:)           # a scheme, or an emoji's code
    | [.。](?=[^\W\d_]{2}|\d+\.\d)  # a domain, or an IP address
    | (?<!\w)[/\#](?=[^\W\d])   # a bot's command, a channel or a hashtag
    | =(?=\?)                   # an encoded word of a mail header
    """,
    re.VERBOSE,
)
_MARKDOWN = re.compile(r"[\\*_~`|\[\]<>#]|&(?=#?\w+;)|^[-+]|(?<=^\d)[.)]|(?<=^\d\d)[.)]")


def plain(name: str) -> str:
    """For a service that knows no markup, but whose apps find mentions and addresses."""
    line = _TURNS_TEXT.sub("", _NEW_LINE.sub(" ", name))
    return _LIVE.sub(rf"\g<0>{_BREAK}", line)


def entities(name: str) -> str:
    """For Slack and Telegram."""
    return html.escape(plain(name), quote=False)


def markdown(name: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", plain(name))
