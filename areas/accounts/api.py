"""The base of the routes that manage the provider's data."""

from drf_spectacular.authentication import SessionScheme
from rest_framework.authentication import SessionAuthentication
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.views import APIView


class LoginAuthentication(SessionAuthentication):
    def authenticate_header(self, request: Request) -> str:
        return "Bearer"  # makes a missing login 401, not 403


class LoginScheme(SessionScheme):
    target_class = "areas.accounts.api.LoginAuthentication"


class MayReadOrEdit(BasePermission):
    message = "You may read this, but not change it."

    def has_permission(self, request: Request, view: APIView) -> bool:
        if not request.user.is_authenticated:
            return False
        return request.method in SAFE_METHODS or request.user.can_edit


class ManagementView(APIView):
    authentication_classes = [LoginAuthentication]
    permission_classes = [MayReadOrEdit]
