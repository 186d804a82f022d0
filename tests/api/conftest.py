import pytest
from rest_framework.test import APIClient

from areas.accounts.keys import add_key


class KeyClient(APIClient):
    def __init__(self, token):
        super().__init__(enforce_csrf_checks=True)
        self.default_format = "json"
        self.credentials(HTTP_AUTHORIZATION=f"Bearer {token}")

    def rows(self, url, **query):
        return self.get(url, query).json()["results"]


@pytest.fixture
def api(db):
    """A client with the read-write key "robot"."""
    return KeyClient(add_key("robot", can_edit=True)[1])


@pytest.fixture
def city(area_set):
    return f"/api/v1/sets/{area_set.pk}"
