"""A partner's messages to its operator. They never hold a query, a pass, a seed or a token."""

import logging
import time
import traceback

from protocol.client.errors import DeviceError

_QUIET_SECONDS = 300
_MOST_PROBLEMS = 20


class Log:
    def __init__(self, role: str) -> None:
        self._role, self._logger = role, logging.getLogger(f"sbfweb.{role}")
        self.warning = self._logger.warning
        self._said: dict[str, float] = {}

    def start(self) -> None:
        logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
        self._logger.setLevel(logging.INFO)

    def failure(self, error: Exception) -> None:
        """Says what failed and where. The exception's own words could quote a secret."""
        kind = getattr(error, "sqlite_errorname", None) or getattr(error, "strerror", None) or ""
        frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
        self._logger.error(
            "The %s failed: %s %s\n%s", self._role, type(error).__name__, kind, frames
        )

    def news(self, error: Exception) -> None:
        """Says it unless it was said lately, or the provider keeps finding new words."""
        if isinstance(error, DeviceError):
            if self._is_news(str(error), _MOST_PROBLEMS):
                self.warning("%s", error)
        elif self._is_news(type(error).__name__, 2 * _MOST_PROBLEMS):
            self.failure(error)

    def _is_news(self, problem: str, most: int) -> bool:
        now = time.monotonic()
        said = {text: until for text, until in list(self._said.items()) if until > now}
        if is_news := problem not in said and len(said) < most:
            self._said = said | {problem: now + _QUIET_SECONDS}
        return is_news
