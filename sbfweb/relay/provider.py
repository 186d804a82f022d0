"""How a relay joins its provider."""

from contextlib import suppress

import httpx

from areas.common.errors import Refusal
from protocol.client.errors import TokenRefused, Unavailable
from sbfweb.partner.provider_client import Caller, parse_link
from sbfweb.relay.intake import REVOKED
from sbfweb.relay.logs import log
from sbfweb.relay.store import Store


class Provider(Caller):
    def __init__(self, store: Store, client: httpx.Client) -> None:
        super().__init__(store, client, log, REVOKED)
        self._store = store

    def join(self, text: str) -> None:
        """Spends the link, unless this folder has spent it already."""
        if self._has_spent(link := parse_link(text, Store.role)):
            return
        if membership := self._store.get("membership"):
            self._check_revoked(membership["server"])
        self._store.start_afresh(membership=self._spend(link))

    def _check_revoked(self, server: str) -> None:
        """Joining again discards the queue, which only a revoked relay could never deliver."""
        try:
            with suppress(Unavailable), self.call("state"):
                pass
        except TokenRefused:
            return
        if not self._store.get("revoked"):
            raise Refusal(
                f"The relay in {self._store.folder} has already joined {server}; start it "
                "without --join, or choose another folder with --data-dir."
            )
