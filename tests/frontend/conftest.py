import pytest
from django.test import Client

from areas.accounts.models import User

PASSWORD = "a long test phrase"


@pytest.fixture
def as_role(db):
    """A client that is logged in as a new user, named after the role."""

    def logged_in(role, **options):
        client = Client(**options)
        client.user = User.objects.create_user(role, PASSWORD, role)
        client.force_login(client.user)
        return client

    return logged_in
