"""What every kind of destination has."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from areas.webhooks.notices import escaping
from areas.webhooks.outbound import Outcome

Escape = Callable[[str], str]


class Message(NamedTuple):
    """Its names are escaped already."""

    title: str
    """For a mail's subject. The lines are whole without it."""
    lines: list[str]
    set_name: str
    link: str
    files: tuple[tuple[str, bytes], ...] = ()

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, f"{self.set_name}: {self.link}"])


@dataclass(frozen=True)
class Field:
    """Something that the admin is asked, on the page and in the API."""

    name: str
    label: str
    help: str = ""
    required: bool = True
    secret: bool = False
    choices: tuple[tuple[str, str], ...] = ()
    """The first is the default."""


class Destination(ABC):
    """Making one checks its values. No refusal repeats them."""

    label: ClassVar[str]
    fields: ClassVar[tuple[Field, ...]]
    escape: Escape = staticmethod(escaping.plain)
    target = ""
    """A URL with the host that it connects to, if the admin chose that."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = values

    @property
    def name(self) -> str:
        """All that is shown of it to those who are not admins."""
        return self.label

    @property
    def secrets(self) -> list[str]:
        """The fields that hold one. Some mail servers take a token as the user name too."""
        held = {self.values[field.name] for field in self.fields if field.secret} - {""}
        return [field.name for field in self.fields if self.values[field.name] in held]

    @property
    def recipient_of_secrets(self) -> object:
        """While this stays the same, a stored secret need not be given again."""
        return self.target

    def sealed(self) -> str:
        from areas.credentials.sealing import seal  # late, since a witness has no models

        return seal(json.dumps(self.values))

    @abstractmethod
    def send(self, message: Message, fates: str = "") -> Outcome:
        """`fates` are those of the last attempt, and say who must not get it again."""
