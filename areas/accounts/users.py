"""Making the first admin, and changing users without losing the last one."""

import secrets

from django.db import transaction

from areas.accounts.models import Role, SetupCode, User
from areas.common.errors import Refusal
from areas.common.tokens import hashed, secret_link


@transaction.atomic
def new_setup_link() -> str | None:
    """Voids any earlier link. None once there is a user."""
    SetupCode.objects.all().delete()
    if User.objects.exists():
        return None
    code = secrets.token_urlsafe(24)
    SetupCode.objects.create(code_hash=hashed(code))
    return secret_link("/setup", code)


@transaction.atomic
def create_first_admin(code: str, user: User) -> None:
    spent, _ = SetupCode.objects.filter(code_hash=hashed(code)).delete()
    if not spent or User.objects.exists():
        raise Refusal("This link is wrong or used; open the one that sbfweb serve printed last.")
    user.role = Role.ADMIN
    user.save()


def change_user(user: User, role: str = "", new_password: str = "") -> None:
    """Writes only what is given."""
    changes = {"role": role} if role else {}
    if new_password:
        user.set_password(new_password)
        changes["password"] = user.password
    with transaction.atomic():
        if role and role != Role.ADMIN:
            _keep_an_admin(user)
        User.objects.filter(pk=user.pk).update(**changes)


@transaction.atomic
def delete_user(user: User) -> None:
    _keep_an_admin(user)
    user.delete()


def _keep_an_admin(leaving: User) -> None:
    admins = User.objects.select_for_update().filter(role=Role.ADMIN).order_by("pk")
    if [admin.pk for admin in admins] == [leaving.pk]:
        raise Refusal("This is the only admin; make another user an admin first.")
