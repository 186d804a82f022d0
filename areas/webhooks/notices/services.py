"""Where a notice can go."""

import json
from collections.abc import Mapping

from areas.common.errors import Refusal
from areas.credentials.sealing import unseal
from areas.webhooks.models import URL_LENGTH, Webhook
from areas.webhooks.notices import chat, mail
from areas.webhooks.notices.destinations import Destination, Field

SERVICES: dict[str, type[Destination]] = {
    "email": mail.Mail,
    "slack": chat.Slack,
    "teams": chat.Teams,
    "discord": chat.Discord,
    "telegram": chat.Telegram,
    "ntfy": chat.Ntfy,
    "apprise": chat.AppriseUrl,
}


def checked(service: str, values: Mapping[str, str]) -> Destination:
    kind = SERVICES[service]
    names = [field.name for field in kind.fields]
    if set(values) - set(names):
        raise Refusal(f"The destination has an unknown field; there are: {', '.join(names)}.")
    return kind({field.name: _value(field, values.get(field.name, "")) for field in kind.fields})


def opened(notice: Webhook) -> Destination:
    """Raises SealedError if it cannot be opened now."""
    return SERVICES[notice.service](json.loads(unseal(notice.sealed_destination)))


def _value(field: Field, given: str) -> str:
    value, choices = given.strip(), [choice for choice, _ in field.choices]
    if len(value) > URL_LENGTH or not value.isprintable():
        raise Refusal(f"{field.label}: give one line, of {URL_LENGTH:,} characters at most.")
    if choices and (value := value or choices[0]) not in choices:
        raise Refusal(f"{field.label}: choose one of {', '.join(choices)}.")
    if field.required and not value:
        raise Refusal(f"{field.label} ({field.name}) is missing from the destination.")
    return value
