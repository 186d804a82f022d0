"""Where a notice can go."""

import json
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from areas.common.errors import Refusal
from areas.webhooks.notices import chat, mail
from areas.webhooks.notices.destinations import Destination, Field

if TYPE_CHECKING:
    from areas.webhooks.models import Webhook

_LONGEST_VALUE = 2000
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


def opened(notice: "Webhook") -> Destination:
    """Raises SealedError if it cannot be opened now."""
    from areas.credentials.sealing import unseal  # late, since a witness has no models

    return SERVICES[notice.service](json.loads(unseal(notice.sealed_destination)))


def amended(
    old: Destination, service: str, values: Mapping[str, str], dropped: Collection[str] = ()
) -> dict[str, str]:
    """The values, with the old secrets in place of those that are left empty and not dropped."""
    kept = [name for name in old.secrets if not values.get(name) and name not in dropped]
    whole = {**values, **{name: old.values[name] for name in kept}}
    if not kept:
        return whole
    # Or an admin could read a stored secret: by naming a server of their own, or on the form,
    # where a token that is also the user name would show once the password is another.
    new = checked(service, whole)
    if new.recipient_of_secrets != old.recipient_of_secrets or set(kept) - set(new.secrets):
        labels = " and ".join(field.label.lower() for field in old.fields if field.name in kept)
        raise Refusal(
            f"Give the {labels} again: what is saved is sent only to the server, and with the "
            "login and encryption, that it was meant for."
        )
    return whole


def _value(field: Field, given: str) -> str:
    value, choices = given.strip(), [choice for choice, _ in field.choices]
    if len(value) > _LONGEST_VALUE or not value.isprintable():
        raise Refusal(f"{field.label}: give one line, of {_LONGEST_VALUE:,} characters at most.")
    if choices and (value := value or choices[0]) not in choices:
        raise Refusal(f"{field.label}: choose one of {', '.join(choices)}.")
    if field.required and not value:
        raise Refusal(f"{field.label} ({field.name}) is missing from the destination.")
    return value
