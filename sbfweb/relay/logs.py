"""The relay's log. It never holds a query, a pass or a token."""

import logging
import traceback

log = logging.getLogger("sbfweb.relay")


def start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
    log.setLevel(logging.INFO)


def log_failure(error: Exception) -> None:
    """Says what failed and where. The exception's own words could quote a query."""
    kind = getattr(error, "sqlite_errorname", None) or getattr(error, "strerror", None) or ""
    frames = "".join(traceback.format_tb(error.__traceback__))
    log.error("The relay failed: %s %s\n%s", type(error).__name__, kind, frames.rstrip())
