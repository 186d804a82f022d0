"""The witness's own work: polling, fetching, examining, passing on decisions, and signing.

The provider's state is kept only in memory, since it holds the sealed seeds.
"""

import sqlite3
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from areas.common import throttling
from protocol.client.errors import DeviceError, TokenRefused, Unavailable
from protocol.errors import ProtocolError
from sbfweb.partner.background_threads import keep_doing
from sbfweb.witness import journal, proposals, signing, upgrading
from sbfweb.witness.logs import log
from sbfweb.witness.provider import Asked, Provider, Unsigned
from sbfweb.witness.round_robin import Turns
from sbfweb.witness.store import APPROVED, REFUSED, Store, WitnessedSet, as_base64

_POLL_SECONDS = 1
_NOT_APPROVED = "The witness does not approve these areas now. A person there must review them."


class Decision(NamedTuple):
    proposal: str
    approved: bool
    reason: str


def _count_refusal(set_id: int) -> None:
    if throttling.take("refused filters", set_id):
        raise Unavailable(f"Set {set_id} has had many bad filters, so its next must wait.")
    if throttling.take("all refused filters", None):
        throttling.give_back("refused filters", set_id, 1)
        raise Unavailable("The provider has sent many bad filters, so the next must wait.")


def _uncount_refusal(set_id: int) -> None:
    throttling.give_back("refused filters", set_id, 1)
    throttling.give_back("all refused filters", None, 1)


class Background:
    def __init__(self, store: Store, provider: Provider) -> None:
        upgrading.complete(store)
        self._store, self._provider = store, provider
        self._asked: dict[int, Asked] = {}
        self._etag: str | None = None
        self._refused: dict[int, tuple[Unsigned, str | None, str]] = {}
        """Each set's last bad filter, with the approval at the time and the reason."""
        self._told: dict[int, Decision] = {}
        self.fetching = Turns(partial(self._sets_that, proposals.needs_fetching), self._fetch)
        self.examining = Turns(partial(self._sets_that, proposals.needs_findings), self._examine)
        self.telling = Turns(self._unheard, self._tell)
        self.signing = Turns(self._unsigned, self._answer)

    def start(self) -> None:
        # Two threads for each job, so that one set which hangs or is huge holds up no other.
        turns = [self.fetching.run, self.examining.run, self.telling.run, self.signing.run]
        keep_doing([self._poll_and_rest, *turns, *turns], log)

    def _poll_and_rest(self) -> None:
        self.poll()
        time.sleep(_POLL_SECONDS)

    def poll(self) -> None:
        try:
            if state := self._provider.state(self._etag):
                proposals.follow(self._store, state[0])
                self._asked, self._etag = {asked.id: asked for asked in state[0]}, state[1]
                for memory in (self._refused, self._told):
                    for set_id in set(memory) - set(self._asked):
                        del memory[set_id]
        except DeviceError as error:
            if isinstance(error, TokenRefused):  # a revoked witness has lost all its sets
                proposals.note_listed(self._store, [])
                self._asked, self._etag = {}, None
            self._note_problem(str(error))
            raise
        self._note_problem(None)

    def _note_problem(self, problem: str | None) -> None:
        if problem != self._store.get("problem"):
            self._store.set(problem=problem)

    def _sets_that(self, need: Callable[[Store, WitnessedSet], bool]) -> dict[int, WitnessedSet]:
        return {each.id: each for each in self._store.sets() if need(self._store, each)}

    def _fetch(self, set_id: int, asked: WitnessedSet) -> None:
        if throttling.take("witnessed proposals", set_id):
            raise Unavailable(f"Set {set_id} changes too often, so its latest areas must wait.")
        proposals.fetch(self._store, self._provider, asked)

    def _examine(self, set_id: int, asked: WitnessedSet) -> None:
        proposals.examine(self._store, asked)

    def _unheard(self) -> dict[int, list[Decision]]:
        heard, known = self._asked, self._store.sets()
        due = {e.id: self._corrections(heard[e.id], e) for e in known if e.id in heard}
        return {set_id: decisions for set_id, decisions in due.items() if decisions}

    def _corrections(self, heard: Asked, mine: WitnessedSet) -> list[Decision]:
        due = {}
        if mine.approved:
            is_misheard = heard.proposal == mine.approved and heard.decision != APPROVED
            if heard.approved != mine.approved or is_misheard:
                due[mine.approved] = Decision(mine.approved, True, "")
        elif heard.approved:
            reason = self._store.get(f"withdrawn {heard.id}") or _NOT_APPROVED
            due[heard.approved] = Decision(heard.approved, False, reason)
        if mine.proposal and mine.decision == REFUSED:
            refusal = Decision(mine.proposal, False, mine.reason)
            # The state does not say which reason the provider has.
            if heard.decision != REFUSED or self._told.get(heard.id) != refusal:
                due[mine.proposal] = refusal
        return list(due.values())

    def _tell(self, set_id: int, decisions: list[Decision]) -> None:
        for decision in decisions:
            self._provider.post(set_id, "decision", **decision._asdict())
            self._told[set_id] = decision

    def _unsigned(self) -> dict[int, Unsigned]:
        return {i: asked.filter for i, asked in self._asked.items() if asked.filter}

    def _answer(self, set_id: int, unsigned: Unsigned) -> None:
        post = partial(self._provider.post, set_id, "statement", version=unsigned.version)
        try:
            post(statement=as_base64(self._statement(set_id, unsigned)))
        except ProtocolError as error:
            post(refused=str(error), last_version=signing.last_version(self._store, set_id))

    def _statement(self, set_id: int, unsigned: Unsigned) -> bytes:
        """A filter that was refused is refused again without a build, or a word in the journal."""
        if not self._store.was_ever_approved(set_id):  # the provider can invent sets without end
            raise ProtocolError(signing.NOT_AS_APPROVED)
        mine = self._store.find(set_id)
        case = unsigned, mine.approved if mine else None
        if (refused := self._refused.get(set_id)) and refused[:2] == case:
            raise ProtocolError(refused[2])
        _count_refusal(set_id)
        try:
            statement = signing.statement_for(self._store, set_id, unsigned)
        except (Unavailable, sqlite3.Error):
            _uncount_refusal(set_id)
            raise
        except ProtocolError as error:
            reason = str(error)
        except Exception as error:
            log.news(error)
            reason = "The witness failed to build this filter."
        else:
            _uncount_refusal(set_id)
            return statement
        self._refused[set_id] = *case, reason
        details = {"version": unsigned.version, "sha256": unsigned.sha256, "reason": reason}
        details |= {"set_id": set_id, "proposal": unsigned.proposal}
        with self._store.transaction():
            journal.note(self._store, "refused", journal.SERVICE, mine, **details)
        raise ProtocolError(reason)
