"""The first admin, logging in, passwords and users."""

from typing import Any, cast

from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.debug import sensitive_post_parameters

from areas.accounts import lockouts, users
from areas.accounts.models import User
from frontend.forms.users import AddUserForm, LoginForm, PasswordForm, SetupForm, UserForm
from frontend.views.common import allows, errors_on, posted


@login_not_required
def log_in(request: HttpRequest) -> HttpResponseBase:
    context = {"first_start": not User.objects.exists()}
    view = LoginView.as_view(
        template_name="login.html", form_class=LoginForm, extra_context=context
    )
    return view(request)


@login_not_required
@sensitive_post_parameters()
def setup(request: HttpRequest) -> HttpResponse:
    if User.objects.exists():
        return redirect("home")
    form = SetupForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            users.create_first_admin(form.cleaned_data["code"], form.save(commit=False))
            login(request, form.instance, "django.contrib.auth.backends.ModelBackend")
            return redirect("home")
    return render(request, "setup.html", {"form": form})


@sensitive_post_parameters()
def password(request: HttpRequest) -> HttpResponse:
    form = PasswordForm(cast(User, request.user), posted(request))
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is changed.")
        return redirect("home")
    return render(request, "password.html", {"form": form})


@sensitive_post_parameters()
@allows(read="manage_logins", change="manage_logins")
def listing(request: HttpRequest) -> HttpResponse:
    form = AddUserForm(posted(request))
    if form.is_valid():
        form.save()
        messages.success(request, f"{form.instance.username} can now log in.")
        return redirect("users")
    context = {"users": User.objects.order_by("username"), "locked": lockouts.locked_until()}
    return render(request, "users.html", {"form": form, **context})


@sensitive_post_parameters()
@allows(read="manage_logins", change="manage_logins")
def detail(request: HttpRequest, user_id: int) -> HttpResponse:
    person = get_object_or_404(User, pk=user_id)
    form = UserForm(posted(request), instance=person)
    if form.is_valid():
        with errors_on(form):
            _change(request, person, form.changes())
            return redirect("home" if person == request.user else "users")
    context = {"person": person, "locked_until": lockouts.locked_until().get(person.username)}
    return render(request, "user.html", {"form": form, **context})


@allows(change="manage_logins")
def unlock(request: HttpRequest, user_id: int) -> HttpResponse:
    lockouts.unlock(person := get_object_or_404(User, pk=user_id))
    messages.success(request, f"{person.username} can log in again.")
    return redirect("users")


def _change(request: HttpRequest, person: User, changes: dict[str, Any]) -> None:
    if "delete" in request.POST:
        users.delete_user(person)
        return messages.success(request, f"{person.username} is deleted.")
    users.change_user(person, **changes)
    if "new_password" in changes:
        lockouts.unlock(person)
    if person == request.user:
        update_session_auth_hash(request, person)
    return messages.success(request, f"{person.username} is saved.")


urlpatterns = [
    path("login", log_in, name="login"),
    path("logout", LogoutView.as_view(), name="logout"),
    path("setup", setup),
    path("password", password, name="password"),
    path("users", listing, name="users"),
    path("users/<int:user_id>", detail, name="user"),
    path("users/<int:user_id>/unlock", unlock, name="unlock-user"),
]
