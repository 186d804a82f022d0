from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models

from areas.common.names import validate_name


class Role(models.TextChoices):
    VIEWER = "viewer", "Viewer: sees everything, changes nothing"
    EDITOR = "editor", "Editor: also changes sets, areas and devices"
    ADMIN = "admin", "Admin: also manages users"


class UserManager(BaseUserManager["User"]):
    def create_user(self, username: str, password: str, role: str = Role.VIEWER) -> "User":
        user = self.model(username=username, role=role)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, username: str, password: str) -> "User":
        return self.create_user(username, password, Role.ADMIN)


class User(AbstractBaseUser):
    username = models.CharField(
        max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    role = models.CharField(max_length=10, choices=Role, default=Role.VIEWER)

    USERNAME_FIELD = "username"
    objects = UserManager()


class SetupCode(models.Model):
    """The code in the link that creates the first admin."""

    code_hash = models.CharField(max_length=64, unique=True)


class ApiKey(models.Model):
    """Reaches every set, and no user or other key."""

    name = models.CharField(max_length=100, validators=[validate_name])
    can_edit = models.BooleanField()
    token_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    last_used_at = models.DateTimeField(null=True, editable=False)
    revoked_at = models.DateTimeField(null=True, editable=False)

    is_authenticated = True

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["name"],
                condition=models.Q(revoked_at=None),
                name="live_key_name",
            )
        ]

    def get_username(self) -> str:
        """With a space, which no user's name can have."""
        return f"key {self.name}"


class Change(models.Model):
    """Names are copied in, so that a line outlives its user, its subject and its set."""

    time = models.DateTimeField(auto_now_add=True)
    actor = models.CharField(max_length=200)
    action = models.CharField(max_length=200)
    kind = models.CharField(max_length=20)
    subject_id = models.BigIntegerField()
    subject = models.CharField(max_length=200)
    set_name = models.CharField(max_length=100, blank=True, default="")

    class Meta:
        ordering = ["-pk"]


class Submission(models.Model):
    """A form that is being handled, or was. See `sbfweb/serving/submissions.py`."""

    digest = models.CharField(max_length=64, primary_key=True)
    leased_until = models.DateTimeField(db_index=True)
    result = models.BinaryField(null=True, help_text="Only the same form, sent again, opens it.")
