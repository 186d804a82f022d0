"""Who may do what, and which sets they reach. Pages, templates and the API all ask here.

No view starts a query from a model that belongs to a set. It starts from one of the look-ups
below, each of which takes the caller, so no view can forget whose data it shows.
Commands have no caller and reach every set.
"""

from typing import Literal, NamedTuple, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet

from areas.accounts.models import ApiKey, Change, Role, User
from areas.catalog.models import AreaSet
from areas.devices.models import Relay, Witness

_Row = TypeVar("_Row", bound=Model)
Caller = AbstractBaseUser | AnonymousUser | ApiKey
Action = Literal[
    "view",
    "edit",
    "see_secrets",
    "search_addresses",
    "create_sets",
    "manage_relays",
    "manage_witnesses",
    "direct_notices",
    "manage_broker",
    "read_changes",
    "manage_logins",
    "confirm_clock",
    "see_faults",
]


class Rule(NamedTuple):
    user: Role
    """The least role that a user needs."""
    key: Role | None
    """The least that a key needs, or None if no key may. A read-write key is an editor."""
    words: str
    """Ends the sentence of a refusal."""


RULES: dict[Action, Rule] = {
    "view": Rule(Role.VIEWER, Role.VIEWER, "see this"),
    "edit": Rule(Role.EDITOR, Role.EDITOR, "change this"),
    "see_secrets": Rule(Role.EDITOR, Role.EDITOR, "see links and secrets"),
    "search_addresses": Rule(Role.EDITOR, None, "search for addresses"),
    "create_sets": Rule(Role.EDITOR, Role.EDITOR, "add an area set"),
    "manage_relays": Rule(Role.EDITOR, Role.EDITOR, "add or change a relay"),
    "manage_witnesses": Rule(Role.ADMIN, Role.EDITOR, "add or change a witness"),
    # These two say where people's whereabouts go.
    "direct_notices": Rule(Role.ADMIN, None, "say where a notice goes"),
    "manage_broker": Rule(Role.ADMIN, None, "change the broker"),
    "read_changes": Rule(Role.ADMIN, Role.VIEWER, "read the change log"),
    "manage_logins": Rule(Role.ADMIN, None, "manage users and API keys"),
    "confirm_clock": Rule(Role.ADMIN, None, "confirm the server's time"),
    "see_faults": Rule(Role.ADMIN, None, "see the work that is set aside"),
}
_RANKS = [None, Role.VIEWER, Role.EDITOR, Role.ADMIN]
_USERS = {Role.VIEWER: "users", Role.EDITOR: "editors and admins", Role.ADMIN: "admins"}
_KEYS = {None: " who are logged in", Role.VIEWER: ", or API keys,"}


def role_of(caller: Caller, area_set: AreaSet | None = None) -> Role | None:
    """In that set, or else on the server as a whole. A role holds in every set alike."""
    if isinstance(caller, ApiKey):
        return Role.EDITOR if caller.can_edit else Role.VIEWER
    return Role(caller.role) if isinstance(caller, User) else None


def may(caller: Caller, action: Action, area_set: AreaSet | None = None) -> bool:
    least = RULES[action].key if isinstance(caller, ApiKey) else RULES[action].user
    return least is not None and _RANKS.index(role_of(caller, area_set)) >= _RANKS.index(least)


def require(caller: Caller, action: Action, area_set: AreaSet | None = None) -> None:
    if not may(caller, action, area_set):
        rule = RULES[action]
        keys = _KEYS.get(rule.key, ", or read-write API keys,")
        raise PermissionDenied(f"Only {_USERS[rule.user]}{keys} can {rule.words}; ask an admin.")


def permissions(caller: Caller, area_set: AreaSet | None = None) -> dict[Action, bool]:
    """What a template knows as `may`."""
    return {action: may(caller, action, area_set) for action in RULES}


def sets_of(caller: Caller) -> QuerySet[AreaSet]:
    return _all_if(may(caller, "view"), AreaSet)


def find_set(caller: Caller, set_id: int) -> AreaSet | None:
    """None alike for a set that does not exist and for one that the caller does not reach."""
    return sets_of(caller).filter(pk=set_id).first()


def relays_of(caller: Caller) -> QuerySet[Relay]:
    return _all_if(may(caller, "view"), Relay)


def witnesses_of(caller: Caller) -> QuerySet[Witness]:
    return _all_if(may(caller, "view"), Witness)


def changes_of(caller: Caller) -> QuerySet[Change]:
    return _all_if(may(caller, "read_changes"), Change)


def _all_if(allowed: bool, model: type[_Row]) -> QuerySet[_Row]:
    return model._default_manager.all() if allowed else model._default_manager.none()
