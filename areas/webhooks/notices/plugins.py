"""Running one of Apprise's plugins so that its requests leave through `outbound`.

A plugin calls `requests.post`. In its module, that name is given a stand-in with no other way to
the network, so the guard, the deadline and the refusal of redirects hold as for a webhook.

A plugin makes one request for each recipient, always in the same order. So a string with a letter
for each, its fate, is enough to send a retry only to those who still need it.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from areas.common.words import some_of
from areas.webhooks import outbound
from areas.webhooks.outbound import Outcome

Amend = Callable[[dict[str, Any]], dict[str, Any]]
_SENT, _REFUSED, _OPEN = "s", "r", "?"
_SETTLED = {
    _SENT: Outcome(200),
    _REFUSED: Outcome(error="The service refused this recipient before.", final=True),
}


@dataclass
class _Sending:
    amend: Amend | None
    judge: Callable[[Outcome], Outcome]
    fates: Iterator[str]
    deadline: float
    outcomes: list[Outcome] = field(default_factory=list)


_sending: ContextVar[_Sending] = ContextVar("sending")


def load(module_name: str, class_name: str) -> Any:
    """Imports late, as few processes need to carry Apprise."""
    import requests

    module = import_module(f"apprise.plugins.{module_name}")
    vars(module)["requests"] = SimpleNamespace(
        post=_post,
        request=lambda method, url, **options: _post(url, **options),
        codes=requests.codes,
        RequestException=requests.RequestException,
    )
    return getattr(module, class_name)


def send(
    plugin: Any, text: str, amend: Amend | None, judge: Callable[[Outcome], Outcome], fates: str
) -> Outcome:
    """The text goes as it is. `amend` may change the JSON that the plugin makes of it.

    `judge` says what each answer means.
    """
    from apprise import NotifyFormat

    plugin.throttle = lambda *_, **__: None  # the queue does the pacing, without sleeping
    sending = _Sending(amend, judge, iter(fates), time.monotonic() + outbound.MAX_SECONDS)
    token = _sending.set(sending)
    try:
        sent = plugin.send(body=text, body_format=NotifyFormat.TEXT, body_passthrough=False)
    except Exception as error:  # its message, or the traceback's, may hold the token
        return Outcome(error=f"Apprise could not send to this service ({type(error).__name__}).")
    finally:
        _sending.reset(token)
    if any(outcome.error for outcome in sending.outcomes):
        return _summed_up(sending.outcomes)
    if not sending.outcomes:
        return Outcome(error="The destination names nobody to send to.")
    status = sending.outcomes[-1].status
    return Outcome(status, error="" if sent else "The answer was not the service's own.")


def _summed_up(outcomes: list[Outcome]) -> Outcome:
    """Of requests that did not all succeed. It counts as sent once all who can have it do."""
    fates = "".join(_REFUSED if each.final else _OPEN if each.error else _SENT for each in outcomes)
    worst = outcomes[fates.index(_OPEN if _OPEN in fates else _REFUSED)]
    if len(set(fates)) == 1:
        return replace(worst, reply="")
    places = [str(place) for place, fate in enumerate(fates, 1) if fate != _SENT]
    text = f"It did not reach recipient {some_of(places)} of {len(fates)}. {worst.error}"
    if _OPEN in fates:
        return replace(worst, error=text, reply="", fates=fates)
    return Outcome(outcomes[fates.index(_SENT)].status, reply=text)


def _post(url: str, **options: Any) -> Any:
    import requests

    sending = _sending.get()
    outcome = _SETTLED.get(next(sending.fates, _OPEN)) or _request(sending, url, options)
    sending.outcomes.append(outcome)
    if outcome.error:
        # Some plugins would sleep and try again, for as long as the service asks.
        raise requests.RequestException
    reply = outcome.reply
    return SimpleNamespace(
        status_code=outcome.status, content=reply.encode(), text=reply, headers={}
    )


def _request(sending: _Sending, url: str, options: dict[str, Any]) -> Outcome:
    import requests

    if sending.amend:
        options["data"] = json.dumps(sending.amend(json.loads(options["data"])))
    parts = {name: options.get(name) for name in ("params", "data", "headers", "auth")}
    request = requests.Request("POST", url, **parts).prepare()
    headers = {name: str(v) for name, v in request.headers.items() if name != "Content-Length"}
    body = request.body.encode() if isinstance(request.body, str) else request.body
    assert isinstance(body, bytes)
    return sending.judge(outbound.post(str(request.url), headers, body, sending.deadline))
