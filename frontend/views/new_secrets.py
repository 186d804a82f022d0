"""Carries a new secret across the redirect after a POST, so that its page can be reloaded.

The session holds it encrypted, under a key that only a cookie in this browser holds. So the
database alone opens nothing, and neither does the browser once it has logged out.
"""

import base64
import json
import re
import secrets
import time
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from areas.common.tokens import hashed
from areas.devices.models import Enrollable

_NAME = "handover"
_SECONDS = 3600
_MOST_PAGES = 50


def hand_over(request: HttpRequest, page: str, secret: Any) -> HttpResponse:
    """Redirects to the page at this path, whose view calls `handed`."""
    key = _key(request) or secrets.token_bytes(SecretBox.KEY_SIZE)
    sealed = base64.b64encode(SecretBox(key).encrypt(json.dumps(secret).encode())).decode()
    others = [(path, item) for path, item in _held(request).items() if path != page]
    request.session[_NAME] = dict(
        [*others, (page, [time.time() + _SECONDS, sealed])][-_MOST_PAGES:]
    )
    response = HttpResponseRedirect(page, status=303)
    secure = settings.SESSION_COOKIE_SECURE
    response.set_cookie(_NAME, key.hex(), _SECONDS, secure=secure, httponly=True, samesite="Lax")
    return response


def handed(request: HttpRequest) -> Any:
    """What this page was handed in the last hour, or None."""
    key, item = _key(request), _held(request).get(request.path)
    if not key or not item:
        return None
    try:
        return json.loads(SecretBox(key).decrypt(base64.b64decode(item[1])))
    except CryptoError:
        return None


def handed_link(request: HttpRequest, client: Enrollable) -> str:
    """Empty also once the link is used, replaced or expired."""
    link = handed(request) or ""
    return link if is_live(client, link) else ""


def is_live(client: Enrollable, link: str) -> bool:
    return client.has_link and client.code_hash == hashed(link.partition("#")[2])


def _key(request: HttpRequest) -> bytes | None:
    text = request.COOKIES.get(_NAME, "")
    return bytes.fromhex(text) if re.fullmatch("[0-9a-f]{64}", text) else None


def _held(request: HttpRequest) -> dict[str, Any]:
    stored = request.session.get(_NAME, {})
    held = {path: item for path, item in stored.items() if item[0] > time.time()}
    if len(held) < len(stored):
        request.session[_NAME] = held
    return held
