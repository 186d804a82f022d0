"""A witness played by the test: it does what docs/protocol.md says, over the provider's routes."""

import time
from base64 import b64decode, b64encode
from dataclasses import replace

from nacl.public import PrivateKey, SealedBox
from nacl.signing import SigningKey
from rest_framework.test import APIClient

from areas.witnesses import actions
from protocol.core.proposals import Proposal
from protocol.core.provider import seeded
from protocol.core.statements import Statement
from tests.world import publish

URL, ORIGIN, ROUTES = "https://witness.example.org", "https://sbf.example", "/api/v1/witness"
DAY = 86_400


def text(data):
    return b64encode(bytes(data)).decode()


class PlayedWitness(APIClient):
    def __init__(self, name="The council", url=URL):
        super().__init__()
        self.key, self.sealing_key = SigningKey.generate(), PrivateKey.generate()
        self.row, link = actions.add_witness(name, url)
        self.join(link)

    def join(self, link, **changes):
        keys = {"key": text(self.key.verify_key), "sealing_key": text(self.sealing_key.public_key)}
        body = {"code": link.partition("#")[2], **keys, **changes}
        response = self.post(f"{ROUTES}/join", body, format="json")
        if response.status_code == 201:
            self.token = response.json()["token"]
            self.credentials(HTTP_AUTHORIZATION=f"Bearer {self.token}")
            self.row.refresh_from_db()
        return response

    def sees(self, area_set):
        sets = self.get(f"{ROUTES}/state").json()["sets"]
        return next(each for each in sets if each["id"] == area_set.pk)

    def proposal(self, area_set, digest=None):
        digest = digest or self.sees(area_set)["proposal"]
        return Proposal(self.get(f"{ROUTES}/sets/{area_set.pk}/proposals/{digest}").content)

    def decide(self, area_set, approved=True, reason="", digest=None):
        digest = digest or self.sees(area_set)["proposal"]
        body = {"proposal": digest, "approved": approved, "reason": reason}
        return self.post(f"{ROUTES}/sets/{area_set.pk}/decision", body, format="json")

    def statement(self, area_set):
        offer = self.sees(area_set)["filter"]
        proposal, now = self.proposal(area_set, offer["proposal"]), int(time.time())
        seed = SealedBox(self.sealing_key).decrypt(b64decode(offer["seed"]))
        digests, asked = seeded.rebuild(proposal.tiles, offer["version"], seed), proposal.request
        assert digests.sha256.hex() == offer["sha256"]
        terms = asked.name, asked.audience, asked.least_interval, asked.max_accuracy
        times = now, now + 30 * DAY
        return Statement(ORIGIN, area_set.pk, *terms, offer["version"], *digests, *times)

    def answer(self, area_set, **body):
        return self.post(f"{ROUTES}/sets/{area_set.pk}/statement", body, format="json")

    def sign(self, area_set, key=None, **changes):
        statement = self.statement(area_set)
        signed = replace(statement, **changes).sign(key or self.key)
        return self.answer(area_set, version=statement.version, statement=text(signed))

    def see_through(self, area_set):
        """Approves the set as it is and signs its filter, which it returns."""
        publish(area_set)
        assert self.decide(area_set).status_code == 204
        publish(area_set)
        assert self.sign(area_set).status_code == 204
        return area_set.filters.current()
