"""A provider that speaks the protocol on loopback, and says whatever a test tells it to."""

import base64
import hashlib
import io
import json
import re
import secrets
import threading
from collections import defaultdict
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from nacl.public import PublicKey, SealedBox

from protocol.core.provider import Reader, seeded
from protocol.core.wire import Report
from tests.e2e.service import wait_for


def b64(data):
    return base64.b64encode(data).decode()


def digest(data):
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class Filter:
    data: bytes
    salt: bytes
    reader: Reader
    seed: bytes
    statement: str | None = None

    @classmethod
    def seeded(cls, tiles, version, tamper=lambda table, salt, reader: reader):
        """`tamper` may change the table before it is encrypted, and returns the reader to use."""
        table, seed = io.BytesIO(), seeded.new_seed()
        salt, reader = seeded.lay_out(table, tiles, range(tiles.answer_count), version, seed)
        reader = tamper(table, salt, reader)
        body = reader.encryptor(0)(table.getvalue(), 0)
        return cls(reader.header.to_bytes() + body, salt, reader, seed)

    @property
    def version(self):
        return self.reader.header.version

    def terms(self):
        header = self.reader.header
        terms = {"suite": header.suite.name, "cell_size": header.grid.degrees}
        return terms | {"report_interval": 1, "max_accuracy": 100, "statement": self.statement}

    def description(self):
        file = {"version": self.version, "bytes": len(self.data), "sha256": digest(self.data)}
        keys = {"salt": b64(self.salt), "header": b64(self.reader.header.to_bytes())}
        return self.terms() | file | keys


@dataclass
class Target:
    """One device, as the provider treats it."""

    filter: Filter
    code: str = field(default_factory=lambda: secrets.token_hex(8))
    lies: dict = field(default_factory=dict)
    """Fields of the terms and the description."""
    reports: list = field(default_factory=list)
    enrolled: bool = False

    def learned(self, through):
        """What the reports decrypt to with this filter's key, if they claim to answer it."""
        answering = (report for report in self.reports if report.filter == through.version)
        return [through.reader.read(report) for report in answering]


class Provider(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.link, self.witness_url = f"{self.url}/witness#{secrets.token_hex(8)}", None
        self.sets, self.proposals, self.targets = {}, {}, {}
        self.heard = defaultdict(list)
        self.unknown_requests = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def new_set(self):
        set_id = len(self.sets) + 1
        self.sets[set_id] = {"id": set_id, "proposal": None, "decision": "waiting"}
        self.sets[set_id] |= {"approved": None, "filter": None}
        return set_id

    def propose(self, set_id, data, under=None):
        """Returns the proposal's digest, or the one `under` which it is passed off."""
        self.proposals[name := under or digest(data)] = data
        self.sets[set_id] |= {"proposal": name, "decision": "waiting"}
        return name

    def decision(self, set_id, proposal):
        def latest():
            return [d for d in self.heard[set_id, "decision"] if d["proposal"] == proposal]

        return wait_for(latest, "the witness's decision")[-1]

    def ask(self, set_id, proposal, built):
        seed = b64(SealedBox(self.sealing_key).encrypt(built.seed))
        offered = {"version": built.version, "proposal": proposal, "sha256": digest(built.data)}
        self.sets[set_id]["filter"] = offered | {"seed": seed}

    def offer(self, set_id, proposal, built):
        """Asks for a statement, and returns what the witness answers."""
        before = len(heard := self.heard[set_id, "statement"])
        self.ask(set_id, proposal, built)
        return wait_for(lambda: heard[before:], "the witness's answer")[0]

    def signed(self, set_id, proposal, built):
        return replace(built, statement=self.offer(set_id, proposal, built)["statement"])

    def invite(self, built):
        target = Target(built)
        self.targets[target.code] = target
        return target

    def answer(self, route, body, token):
        if route == "witness/join":
            self.sealing_key = PublicKey(base64.b64decode(body["sealing_key"]))
            return 201, {"token": "witness", "name": "Our friends", "url": self.witness_url}
        if route == "witness/state":
            return 200, {"sets": list(self.sets.values())}
        if found := re.fullmatch(r"witness/sets/(\d+)/(\w+)/?(\w*)", route):
            return self._of_set(int(found[1]), found[2], found[3], body)
        if route in ("enrol", "enrol/terms"):
            return self._enrol(self.targets[body["code"]], spends=route == "enrol")
        target = self.targets.get(token)
        if route == "device/filter":
            return 200, target.filter.description() | self._names() | target.lies
        if route.startswith("device/filters/"):
            return 200, target.filter.data
        if route == "device/reports":
            target.reports += map(Report.from_json, body["reports"])
            return 202, {"accepted": len(body["reports"])}
        self.unknown_requests.append(route)
        return 404, {"error": {"code": "not_found", "message": "There is no such route."}}

    def _of_set(self, set_id, kind, name, body):
        if kind == "proposals":
            return 200, self.proposals[name]
        state = self.sets[set_id]
        if kind == "statement":
            state["filter"] = None
        elif body["approved"]:
            state["approved"] = body["proposal"]
        elif state["approved"] == body["proposal"]:
            state["approved"] = None
        if kind == "decision" and state["proposal"] == body["proposal"]:
            state["decision"] = "approved" if body["approved"] else "refused"
        self.heard[set_id, kind].append(body)
        return 204, b""

    def _names(self):
        return {"witness": {"name": "Our friends", "url": self.witness_url}}

    def _enrol(self, target, spends):
        terms = {"device": "Van", "area_set": "Free parking"} | target.filter.terms()
        terms |= self._names() | target.lies
        target.enrolled |= spends
        return (201, terms | {"token": target.code}) if spends else (200, terms)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        token = self.headers.get("Authorization", "").removeprefix("Bearer ")
        route = self.path.removeprefix("/api/v1/")
        status, body = self.server.answer(route, json.loads(sent or "null"), token)
        is_file = isinstance(body, bytes)
        data = body if is_file else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", f"application/{'octet-stream' if is_file else 'json'}")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass
