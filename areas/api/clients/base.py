"""The base of the routes that a device calls with its token."""

from typing import Any, cast

from django.db.models import QuerySet
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.common.errors import Refusal
from areas.common.tokens import bearer_token, hashed
from areas.devices.models import Device, Enrollable
from areas.devices.silence_holds import hold
from areas.filters.token_lookup import Caller, callers_by_token
from areas.joining.admission import check_not_waiting


class ClientAuthentication(BaseAuthentication):
    kind: type[Enrollable]

    def authenticate(self, request: Request) -> tuple[Enrollable, Any] | None:
        if (token := bearer_token(request)) is None:
            return None
        if found := self.find(hashed(token)):
            return found
        message = "This token is wrong or revoked; enrol again with a new link."
        raise AuthenticationFailed(message, "bad_token")

    def find(self, token_hash: str) -> tuple[Enrollable, Any] | None:
        """The request's `user` and `auth`."""
        client = self.kind._default_manager.select_related().filter(token_hash=token_hash).first()
        return (client, None) if client else None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class DeviceAuthentication(ClientAuthentication):
    def find(self, token_hash: str) -> tuple[Enrollable, Any] | None:
        if not (caller := callers_by_token([token_hash]).get(token_hash)):
            check_not_waiting(token_hash)
            # It may have been approved between the two look-ups, and a 401 would end it for good.
            caller = callers_by_token([token_hash]).get(token_hash)
        return caller and (caller.device, caller)


class DeviceScheme(OpenApiAuthenticationExtension):
    target_class: type[ClientAuthentication] = DeviceAuthentication
    name = "deviceToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From enrolment."}


class ClientView(APIView):
    """A route that is called for devices: by one of them, or by their relay."""

    def devices(self) -> QuerySet[Device]:
        raise NotImplementedError

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, Refusal) and exc.status == 429:
            hold(self.devices(), exc.retry_after or 0)
        return super().handle_exception(exc)


class DeviceView(ClientView):
    authentication_classes = [DeviceAuthentication]

    def devices(self) -> QuerySet[Device]:
        return Device.objects.filter(pk=self.device.pk)

    @property
    def device(self) -> Device:
        return self.caller.device

    @property
    def caller(self) -> Caller:
        return cast(Caller, self.request.auth)
