"""The base of the routes that manage the provider's data, for an API key or a dashboard login."""

from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.generics import GenericAPIView, ListAPIView, RetrieveAPIView
from rest_framework.metadata import SimpleMetadata
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from areas import policy
from areas.accounts import changes
from areas.accounts.keys import use_key
from areas.accounts.models import ApiKey
from areas.api.pagination import CursorPagination, PageQuerySerializer
from areas.api.validation import one_value_each, validated
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.tokens import bearer_token
from areas.policy import Action


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[ApiKey, None] | None:
        if (token := bearer_token(request)) is None:
            return None
        if key := use_key(token):
            return key, None
        raise AuthenticationFailed(
            "This API key is wrong or revoked; ask an admin for a new one.", "bad_token"
        )

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"  # makes a missing key 401, not 403


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = KeyAuthentication
    name = "apiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From sbfweb add_api_key."}


class _Metadata(SimpleMetadata):
    def determine_actions(self, request: Request, view: Any) -> dict[str, Any]:
        return {}  # a view's serializer is what it shows, and not always what it takes


# These bases have no docstring, which would become that of every route without its own.
class ManagementView(GenericAPIView[Any]):
    authentication_classes = [KeyAuthentication, SessionAuthentication]
    metadata_class = _Metadata
    pagination_class = CursorPagination
    to_read: Action = "view"
    to_change: Action = "edit"
    tag: str | None = None

    @cached_property
    def _named_set(self) -> AreaSet | None:
        set_id = self.kwargs.get("set_id")
        return None if set_id is None else policy.find_set(self.request.user, set_id)

    @property
    def area_set(self) -> AreaSet:
        if self._named_set is None:
            message = f"There is no area set {self.kwargs['set_id']}; /api/v1/sets lists them."
            raise Refusal(message, "not_found", 404)
        return self._named_set

    def may(self, action: Action) -> bool:
        return policy.may(self.request.user, action, self._named_set)

    def require(self, action: Action) -> None:
        policy.require(self.request.user, action, self._named_set)

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        self.require(self.to_read if request.method in SAFE_METHODS else self.to_change)

    def given(self, serializer: type[Serializer[Any]] | None = None) -> dict[str, Any]:
        """The body's fields. A PATCH may leave out any."""
        kind: Any = serializer or self.get_serializer_class()
        partial, context = self.request.method == "PATCH", self.get_serializer_context()
        return validated(kind, self.request.data, partial=partial, context=context)

    def shown(self, row: Any, status: int = 200, **more: Any) -> Response:
        return Response({**self.get_serializer(row).data, **more}, status)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with changes.acting_as(""):  # named in `initial`, once the caller is known
            response = super().dispatch(request, *args, **kwargs)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        changes.actor.set(request.user.get_username())

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        # Each route has one format, so "Accept: text/csv" must not get an export refused.
        return super().perform_content_negotiation(request, force=True)


class ListView(ManagementView, ListAPIView[Any]):
    query_class: type[PageQuerySerializer] | None = PageQuerySerializer
    """None for a list that was released ignoring unknown parameters."""

    def filter_queryset(self, queryset: Any) -> Any:
        if not self.query_class:
            return queryset
        asked = validated(self.query_class, one_value_each(self.request.query_params))
        lookups = {name: value for name, value in asked.items() if name not in ("cursor", "limit")}
        return self.narrowed(queryset, lookups)

    def narrowed(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        return rows.filter(**lookups)


class DetailView(ManagementView, RetrieveAPIView[Any]):
    pass
