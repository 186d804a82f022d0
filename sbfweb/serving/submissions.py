"""Makes every form safe to send twice: it is carried out once, and each copy gets that result.

Django masks the CSRF token afresh for each page that it renders. So the same token, address and
fields are the same submission, and no template need do anything. A script names its request in
the header X-Submission. The first copy inserts a row, and the others wait for the result there.

A result may hold the cookie that opens a new secret, or a new session. It is encrypted under a key
made from the submission, whose token is never stored, so the database alone opens nothing.
"""

import hashlib
import json
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.messages.storage.cookie import CookieStorage
from django.db import Error as DatabaseFailure
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.utils import timezone
from django.utils.crypto import salted_hmac
from nacl.secret import SecretBox

from areas.accounts.models import Submission
from areas.api.errors import outage, refusal_response
from areas.common.clock import trusted_now
from areas.common.errors import Refusal
from areas.common.leases import lease_end, renewing

_KEPT = timedelta(days=1)
_PATIENCE_SECONDS, _POLL_SECONDS = 30, 0.05
_DOUBLE_CLICK_SECONDS = 10
_SENT_BEFORE = "This form had been sent already, so nothing more was done."
_UNDER_WAY = "This was sent already, and the server is still working on it. Try again in a moment."
_CUT_OFF = (
    "This was sent already, but the server stopped before it could say how that went. "
    "Open the page afresh, and see whether it was done."
)

logger = logging.getLogger(__name__)


@dataclass
class _Result:
    status: int
    location: str
    body: str
    """JSON, for a script."""
    messages: list[tuple[int, str]]
    cookies: list[str]
    browser: list[str | None]
    """The session's cookie and the CSRF cookie that the form came with."""
    time: float


class Submissions:
    """Stands outside the session's middleware, so a result is complete when others see it."""

    def __init__(self, handle: Callable[[HttpRequest], HttpResponse]) -> None:
        self._handle = handle

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with ExitStack() as lease:
            copy = request.META["sbfweb.submission"] = _Copy(request, lease)
            response = self._handle(request)
            copy.finish(response)
        return response

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        """Before the CSRF check and the login's, since the first copy may have changed both."""
        try:
            copy: _Copy = request.META["sbfweb.submission"]
            return copy.begin(view)
        except Refusal as refusal:
            return refusal_response(refusal)
        except (DatabaseFailure, OSError) as error:
            if away := outage(error):
                return refusal_response(away)
            raise


class _Copy:
    """One arrival of a submission."""

    def __init__(self, request: HttpRequest, lease: ExitStack) -> None:
        self._request, self._lease = request, lease
        names = settings.SESSION_COOKIE_NAME, settings.CSRF_COOKIE_NAME
        self._browser = [request.COOKIES.get(name) for name in names]
        self._own: tuple[QuerySet[Submission], SecretBox] | None = None
        self._cookies: list[str] = []
        self._success = 3
        """The first digit of the status."""

    def begin(self, view: Any) -> HttpResponse | None:
        """An earlier copy's result, or None if the view is to run."""
        if not (identity := _identity(self._request, view)):
            return None
        keys = salted_hmac("sbfweb/1/submission", identity, algorithm="sha512").digest()
        digest, box = keys[:32].hex(), SecretBox(keys[32:])
        rows = Submission.objects.filter(digest=digest)
        may_act = self._request.user.is_authenticated or not getattr(view, "login_required", True)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            if not may_act and not rows.exists():
                return None
            row, is_first = Submission.objects.get_or_create({"leased_until": lease_end}, pk=digest)
            if is_first:
                self._own, self._success = (rows, box), 2 if _is_api(view) else 3
                self._lease.enter_context(renewing(rows))
                return None
            if row.result:
                return self._repeat(_Result(**json.loads(box.decrypt(bytes(row.result)))))
            if row.leased_until < timezone.now():
                raise Refusal(_CUT_OFF, "cut_off", 409)
            time.sleep(_POLL_SECONDS)
        raise Refusal(_UNDER_WAY, "unavailable", 503, 5)

    def finish(self, response: HttpResponse) -> None:
        for cookie in self._cookies:
            response.cookies.load(cookie)
        if not self._own:
            return
        rows, box = self._own
        try:
            if result := self._result_of(response):
                rows.update(result=bytes(box.encrypt(json.dumps(asdict(result)).encode())))
                Submission.objects.filter(leased_until__lt=trusted_now() - _KEPT).delete()
            else:
                rows.delete()
        except DatabaseFailure as error:  # the work is done, and its sender must hear so
            logger.warning("A form's result could not be kept (%s).", type(error).__name__)

    def _result_of(self, response: HttpResponse) -> _Result | None:
        """None for a refusal, which may be sent again. A form that succeeds redirects."""
        queued = getattr(messages.get_messages(self._request), "_queued_messages", [])
        said = [(message.level, str(message)) for message in queued]
        if response.status_code // 100 != self._success or messages.ERROR in dict(said):
            return None
        cookies = [
            cookie.OutputString()
            for name, cookie in response.cookies.items()
            if name != CookieStorage.cookie_name
        ]
        status, body = response.status_code, response.content.decode()
        location = response.get("Location", "")
        return _Result(status, location, body, said, cookies, self._browser, time.time())

    def _repeat(self, result: _Result) -> HttpResponse:
        # Any other has had these cookies, has logged in or out since, or is someone else's.
        if result.browser == self._browser:
            self._cookies = result.cookies
        if not result.location:
            return HttpResponse(result.body, "application/json", result.status)
        list(messages.get_messages(self._request))  # the first copy's, if they were not shown
        for level, text in result.messages:
            messages.add_message(self._request, level, text)
        if time.time() - result.time > _DOUBLE_CLICK_SECONDS:
            messages.info(self._request, _SENT_BEFORE)
        return HttpResponseRedirect(result.location, status=result.status)


def _identity(request: HttpRequest, view: Any) -> str | None:
    """What two copies have in common. Each has its own multipart boundary, so not the body."""
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return None
    address = [request.method, request.get_full_path()]
    if _is_api(view):
        key = request.headers.get("X-Submission")
        return json.dumps([*address, key, request.user.pk]) if key and request.user.pk else None
    # A token that is not masked is the same on every page.
    if len(request.POST.get("csrfmiddlewaretoken", "")) != CSRF_TOKEN_LENGTH:
        return None
    files = [
        (name, file.name, _digest(file)) for name, sent in request.FILES.lists() for file in sent
    ]
    return json.dumps([*address, sorted(request.POST.lists()), files])


def _is_api(view: Any) -> bool:
    """Such a view reads its own body, and makes its own CSRF check."""
    return getattr(view, "csrf_exempt", False)


def _digest(file: Any) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
