"""Bearer secrets: shown once, stored hashed. They are random, so a fast hash is enough."""

import hashlib
import re
import secrets
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest

_LOOPBACK = re.compile(r"(.+\.)?localhost|127(\.\d+){3}|::1")


def new_token(prefix: str) -> str:
    return f"{prefix}_{secrets.token_urlsafe(32)}"


def hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def bearer_token(request: HttpRequest) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def public_url() -> str:
    if settings.PUBLIC_URL:
        return str(settings.PUBLIC_URL)
    noted = settings.SERVED_URL_FILE
    return str(noted.read_text()) if noted.exists() else "http://127.0.0.1:8000"


def is_local(url: str) -> bool:
    return bool(_LOOPBACK.fullmatch(urlsplit(url).hostname or ""))


def links_are_local() -> bool:
    return is_local(public_url())


def phones_can_join() -> bool:
    """A phone gives its location only to HTTPS pages, and cannot reach the server's loopback."""
    return urlsplit(public_url()).scheme == "https" and not links_are_local()


def secret_link(path: str, code: str) -> str:
    """Browsers do not send the fragment, so the code reaches no log and no link preview."""
    return f"{public_url()}{path}#{code}"
