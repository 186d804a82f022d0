"""A real `sbfweb witness`, and the commands with which a person decides there."""

import csv
import json
import re

from sbfweb.witness.store import Store
from tests.e2e.relay import Relay
from tests.e2e.service import wait_for


class Witness(Relay):
    """`url` is known before `start("--join", link, ...)`. Use it in `with` once it has started."""

    role = "witness"

    def __init__(self, folder, port=None, **environment):
        super().__init__(folder, **{"SBFWEB_TILE_URL": "", **environment})
        self.environment["SBFWEB_WITNESS_DIR"] = str(self.data)
        self.port = port or self.port
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self, *arguments):
        return self.sbfweb("witness", *arguments)

    def sets(self):
        return {each["id"]: each for each in json.loads(self.command("list", "--json"))}

    def wait_until(self, set_id, decision):
        """One of waiting, approved and refused. Returns the set, as `list --json` gives it."""
        store = Store(self.data)

        def reached():
            if (set_id, decision) not in [(each.id, each.decision) for each in store.sets()]:
                return None
            found = self.sets().get(set_id)
            return found if found and found["decision"] == decision else None

        return wait_for(reached, f"set {set_id} to be {decision}")

    def approve(self, set_id):
        """Approves the next proposal that waits, and returns its digest."""
        digest = self.wait_until(set_id, "waiting")["proposal"]
        self.command("approve", set_id, digest)
        return digest

    def journal(self):
        return list(csv.DictReader(self.command("log", "--csv").splitlines()))

    @property
    def password_link(self):
        return re.findall(r"\S+/review/welcome#\S+", self.log)[-1]
