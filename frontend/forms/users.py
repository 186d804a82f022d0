from django import forms
from django.contrib.auth import forms as auth
from django.contrib.auth.password_validation import validate_password

from areas.accounts.models import Role, User
from frontend.forms.base import Namesakes, Plain
from frontend.forms.edits import Edit

_RULE = "At least 8 characters, and not a common one."


def _new_password(label: str, help_text: str = "", required: bool = True) -> forms.CharField:
    return forms.CharField(
        label=label,
        help_text=help_text,
        required=required,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )


class LoginForm(Plain, auth.AuthenticationForm):
    pass


class PasswordForm(Plain, auth.PasswordChangeForm):
    new_password1 = _new_password("New password", _RULE)
    new_password2 = _new_password("New password again")


class _NewUserForm(Plain, auth.BaseUserCreationForm):  # type: ignore[type-arg]
    password1 = _new_password("Password", _RULE)
    password2 = _new_password("Password again")


class SetupForm(_NewUserForm):
    code = forms.CharField(
        widget=forms.HiddenInput({"data-from-fragment": True}), required=False, max_length=200
    )

    class Meta:
        model = User
        fields = ["username"]


class AddUserForm(Namesakes, _NewUserForm):
    role = forms.ChoiceField(choices=Role.choices, initial=Role.VIEWER, widget=forms.RadioSelect)

    class Meta:
        model = User
        fields = ["username", "role"]

    def clean_username(self) -> str:
        name = str(self.cleaned_data["username"])
        self.warn_of(name, set(User.objects.values_list("username", flat=True)))
        return name


class UserForm(Edit, forms.ModelForm):  # type: ignore[type-arg]
    role = forms.ChoiceField(choices=Role.choices, widget=forms.RadioSelect)
    new_password = _new_password("New password", "Leave it empty to keep the old one.", False)

    class Meta:
        model = User
        fields = ["role"]

    def clean_new_password(self) -> str:
        if password := self.cleaned_data["new_password"]:
            validate_password(password)
        return str(password)
