"""Running one of Apprise's plugins so that its requests leave through `outbound`.

A plugin calls `requests.post`. In its module, that name is given a stand-in with no other way to
the network, so the guard, the deadline and the refusal of redirects hold as for a webhook.
"""

import json
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from areas.webhooks import outbound
from areas.webhooks.outbound import Outcome

Amend = Callable[[dict[str, Any]], dict[str, Any]]


@dataclass
class _Sending:
    amend: Amend | None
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


def send(plugin: Any, text: str, amend: Amend | None) -> Outcome:
    """The text goes as it is. `amend` may change the JSON that the plugin makes of it."""
    from apprise import NotifyFormat

    plugin.throttle = lambda *_, **__: None  # the queue does the pacing, without sleeping
    token = _sending.set(sending := _Sending(amend, time.monotonic() + outbound.MAX_SECONDS))
    try:
        sent = plugin.send(body=text, body_format=NotifyFormat.TEXT, body_passthrough=False)
    except Exception as error:  # its message, or the traceback's, may hold the token
        return Outcome(error=f"Apprise could not send to this service ({type(error).__name__}).")
    finally:
        _sending.reset(token)
    if failed := [outcome for outcome in sending.outcomes if outcome.error]:
        return failed[0]
    if not sending.outcomes:
        return Outcome(error="The destination names nobody to send to.")
    status = sending.outcomes[-1].status
    return Outcome(status, error="" if sent else "The answer was not the service's own.")


def _post(url: str, **options: Any) -> Any:
    import requests

    sending = _sending.get()
    if sending.amend:
        options["data"] = json.dumps(sending.amend(json.loads(options["data"])))
    parts = {name: options.get(name) for name in ("params", "data", "headers", "auth")}
    request = requests.Request("POST", url, **parts).prepare()
    headers = {name: str(v) for name, v in request.headers.items() if name != "Content-Length"}
    body = request.body.encode() if isinstance(request.body, str) else request.body
    assert isinstance(body, bytes)
    outcome = outbound.post(str(request.url), headers, body, sending.deadline)
    sending.outcomes.append(outcome)
    if outcome.error:
        # Some plugins would sleep and try again, for as long as the service asks.
        raise requests.RequestException
    reply = outcome.reply
    return SimpleNamespace(
        status_code=outcome.status, content=reply.encode(), text=reply, headers={}
    )
