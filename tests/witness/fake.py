"""A provider that says what a test tells it to, and a witness in this process that polls it."""

import json
from base64 import b64decode, b64encode
from contextlib import suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import httpx
from nacl.public import PublicKey, SealedBox

from protocol.client.errors import DeviceError
from protocol.client.http import new_client
from protocol.core.cells import pack_tiles
from protocol.core.grid import Grid
from protocol.core.proposals import Proposal, Request, TileList
from protocol.core.provider.seeded import rebuild
from protocol.core.statements import Statement
from sbfweb.witness import approvals, journal
from sbfweb.witness.background import Background
from sbfweb.witness.provider import Provider
from sbfweb.witness.store import Store

LINK, SEED, SET = "https://provider.test/witness#code", bytes(range(100, 132)), 7


def proposal(row=48_850, name="Vans", interval=60):
    tiles = TileList.of(Grid(10_000), [pack_tiles(0, [row, row], [2350, 2351])])
    return Proposal.of(Request(name, "Drivers", interval, 100, ("Depot",)), tiles)


ROWS, COLUMNS = proposal(), proposal(48_860)


@cache
def digest_of(proposed, version):
    return rebuild(proposed.tiles, version, SEED).sha256.hex()


class FakeProvider:
    def __init__(self):
        self.sets, self.files, self.instead = {}, {}, {}
        self.routes, self.decisions, self.answers, self.joined = [], [], [], None

    def propose(self, proposed, set_id=SET, digest=None):
        data, digest = getattr(proposed, "data", proposed), digest or proposed.digest
        self.files[digest] = data
        asked = self.sets.setdefault(set_id, {"id": set_id, "approved": None, "filter": None})
        asked |= {"proposal": digest, "decision": "waiting"}

    def offer(self, proposed, version, set_id=SET, **changes):
        sealed = SealedBox(PublicKey(b64decode(self.joined["sealing_key"]))).encrypt(SEED)
        self.sets[set_id]["filter"] = {
            "version": version,
            "proposal": proposed.digest,
            "sha256": digest_of(proposed, version),
            "seed": b64encode(sealed).decode(),
            **changes,
        }

    def statements(self):
        signed = [b64decode(each["statement"]) for each in self.answers if "statement" in each]
        return [Statement.verified(each, b64decode(self.joined["key"])) for each in signed]

    def handle(self, request):
        self.routes.append(route := request.url.path.partition("/api/v1/witness/")[2])
        if route in self.instead:
            return self.instead[route](request)
        body = json.loads(request.content) if request.content else None
        match route.split("/"):
            case ["join"]:
                self.joined = body
                return httpx.Response(201, json={"token": "t", "name": "Ours", "url": "http://x"})
            case ["state"]:
                etag = f'"{hash(json.dumps(self.sets))}"'
                if request.headers.get("If-None-Match") == etag:
                    return httpx.Response(304)
                state = {"sets": list(self.sets.values())}
                return httpx.Response(200, json=state, headers={"ETag": etag})
            case [_, _, "proposals", digest]:
                return httpx.Response(200, content=self.files[digest])
            case [_, set_id, "decision"]:
                self._decide(self.sets[int(set_id)], body)
            case [_, set_id, "statement"]:
                self.answers.append(body)
                self.sets[int(set_id)]["filter"] = None
        return httpx.Response(204)

    def _decide(self, asked, body):
        self.decisions.append(body)
        if body["proposal"] == asked["proposal"]:
            asked["decision"] = "approved" if body["approved"] else "refused"
        if body["approved"] or asked["approved"] == body["proposal"]:
            asked["approved"] = body["proposal"] if body["approved"] else None


class Served(ThreadingHTTPServer):
    """The same provider on loopback, for a witness that runs as a process."""

    def __init__(self, provider):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.provider, self.url = provider, f"http://127.0.0.1:{self.server_port}"
        Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        url, headers = self.server.url + self.path, dict(self.headers)
        answer = self.server.provider.handle(
            httpx.Request(self.command, url, headers=headers, content=body)
        )
        with suppress(ConnectionError):
            self.send_response_only(answer.status_code)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.content)

    do_POST = do_GET


class World(FakeProvider):
    def __init__(self, folder, link=LINK):
        super().__init__()
        self.start(folder)
        self.provider.join(link)

    def start(self, folder):
        self.store = Store(folder)
        self.store.create()
        self.provider = Provider(self.store, new_client(httpx.MockTransport(self.handle)))
        self.background = Background(self.store, self.provider)

    def tick(self, times=1):
        """One round of all that the witness's threads do."""
        work = self.background
        turns = (work.fetching, work.examining, work.telling, work.signing)
        for chore in [work.poll, *(each.run for each in turns)] * times:
            with suppress(DeviceError):
                chore()

    def approve(self, proposed, set_id=SET):
        self.propose(proposed, set_id)
        self.tick(2)
        approvals.approve(self.store, set_id, proposed.digest, journal.COMMAND)
        self.tick()

    def answer(self, proposed, version, **changes):
        """What the witness says to that filter."""
        self.offer(proposed, version, **changes)
        self.answers.clear()
        self.tick()
        (answer,) = self.answers
        return answer

    def events(self):
        return [entry.event for entry in journal.entries(self.store)]

    @property
    def set(self):
        return self.store.find(SET)
