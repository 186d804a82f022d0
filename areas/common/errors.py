"""How an action says no, whether a page, the API or a command asked."""

from typing import Any


class Refusal(Exception):
    """The message is a plain sentence: what is wrong, where, and what to do."""

    def __init__(
        self,
        message: str,
        code: str = "invalid",
        status: int = 400,
        retry_after: int | None = None,
        **details: Any,
    ) -> None:
        super().__init__(message)
        self.code, self.status, self.retry_after, self.details = code, status, retry_after, details
