import logging

from areas.common.wakeups import task
from areas.credentials import maintenance
from areas.filters.vault import KeySecretError

logger = logging.getLogger(__name__)


@task
def keep() -> None:
    """Runs on the queue for reports, whose workers have the key secret."""
    try:
        maintenance.keep()
    except KeySecretError as error:
        logger.error("%s", error)
