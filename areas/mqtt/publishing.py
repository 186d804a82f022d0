"""Making a broker hold the present state. No message is queued: each look sends what differs.

Every connection leaves a new random marker, retained. If the next does not find it, the broker has
lost messages, or the database was restored, and everything is sent again.
"""

import hashlib
import secrets
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from areas.common import sql
from areas.common.attempts import Lost, reason_for
from areas.common.leases import lease_end
from areas.common.wakeups import wake
from areas.mqtt import device_states, messages
from areas.mqtt.connection import Connection, connected
from areas.mqtt.device_states import Facts
from areas.mqtt.messages import Message
from areas.mqtt.models import Broker, Tracker
from areas.mqtt.publisher_wakeups import PUBLISH_TASK

_LOOK_EVERY, _CONNECT_EVERY = timedelta(seconds=10), timedelta(minutes=1)
_FIRST_PAUSE, _LONGEST_PAUSE = 2, 120
_TRIES_TO_CLEAR = 3 * 86_400 // _LONGEST_PAUSE
_SENDING_SECONDS = 3
_DEVICES_AT_ONCE = 100


def publish(broker_id: int) -> None:
    """If another worker is at it, that one is left a note to look again."""
    Broker.objects.filter(pk=broker_id, asked=False).update(asked=True)
    broker = Broker.waiting().filter(pk=broker_id).first()
    if not (broker and broker.claim(asked=False)):
        return
    # The settings may have changed just before the claim.
    if not (broker := broker.held().select_related("area_set").first()):
        return
    with suppress(Lost):
        try:
            _Look(broker).run()
        except (Lost, OperationalError, InterfaceError):
            raise
        except Exception as error:
            _note_failure(broker, reason_for(error))
    for pk in Broker.waiting().filter(key=broker.key).values_list("pk", flat=True):
        wake(PUBLISH_TASK, pk)


class _Look:
    def __init__(self, broker: Broker) -> None:
        self.broker, started = broker, time.monotonic()
        self.wanted: dict[int, Facts] = {}
        if broker.area_set:
            self.wanted = device_states.of_devices(broker, broker.area_set)
        self.hashes = {pk: _hash(facts) for pk, facts in self.wanted.items()}
        self.stale = self._stale()
        self.effort = timedelta(seconds=time.monotonic() - started)

    def run(self) -> None:
        broker = self.broker
        if not broker.area_set:
            self._clear()
        elif self._needs_connection():
            self._update()
        else:
            self._finish()

    def _needs_connection(self) -> bool:
        broker = self.broker
        is_fresh = broker.reached_at and timezone.now() < broker.reached_at + _CONNECT_EVERY
        is_testing = broker.test == Broker.Test.WAITING
        return bool(self.stale or broker.resend or broker.failures or is_testing or not is_fresh)

    def _stale(self) -> list[int]:
        """What must be cleared comes first."""
        held = dict(self.broker.trackers.values_list("device_id", "facts"))
        changed = [pk for pk, facts in self.hashes.items() if held.get(pk) != facts]
        return [*(held.keys() - self.wanted.keys()), *changed]

    def _update(self) -> None:
        broker = self.broker
        with connected(broker) as connection:
            found = connection.swap_marker(marker := secrets.token_hex(16))
            is_lost = broker.resend or found != broker.marker
            with transaction.atomic():
                broker.note(marker=marker)
                if is_lost:
                    broker.note(resend=False)
                    broker.trackers.update(facts="", discovery="")
            if is_lost:
                self.stale = self._stale()
            if self._send_some(connection):
                # Or a broker that saved its messages just now could come back with half of them.
                connection.swap_marker(marker := secrets.token_hex(16))
            if broker.test == Broker.Test.WAITING:
                test = Message(f"{broker.base_topic}/test", "This is a test from sbfweb.")
                connection.send([test], retain=False)
                broker.note(test=Broker.Test.PASSED)
        self._finish(marker=marker, reached_at=timezone.now(), failures=0)

    def _clear(self) -> None:
        broker = self.broker
        if broker.marker:  # else nothing was ever sent
            with connected(broker) as connection:
                try:
                    self._send_some(connection)
                finally:
                    # Under another name or port, its successor may be this very broker.
                    successor = Broker.objects.filter(key=broker.key).exclude(area_set=None)
                    successor.update(resend=True, asked=True)
                if not self.stale:
                    connection.clear_marker()
        if self.stale:
            self._finish(failures=0)
        else:
            broker.held().delete()

    def _send_some(self, connection: Connection) -> bool:
        until, has_sent = time.monotonic() + _SENDING_SECONDS, False
        while self.stale and time.monotonic() < until:
            self._send(connection, self.stale[:_DEVICES_AT_ONCE])
            del self.stale[:_DEVICES_AT_ONCE]
            has_sent = True
        return has_sent

    def _send(self, connection: Connection, device_ids: list[int]) -> None:
        broker, outgoing, done = self.broker, [], []
        rows = broker.trackers.filter(device_id__in=device_ids)
        announced = dict(rows.values_list("device_id", "discovery"))
        for pk in device_ids:
            if not (facts := self.wanted.get(pk)):
                outgoing += messages.clearing(broker, pk)
                continue
            discovery = messages.discovery(broker, pk, facts)
            outgoing += messages.whereabouts(broker, pk, facts)
            outgoing += [discovery] if announced.get(pk) != _hash(discovery) else []
            done.append((pk, self.hashes[pk], _hash(discovery)))
        self._store([(pk, "", "") for pk in device_ids], [])
        connection.send(outgoing)
        self._store(done, [pk for pk in device_ids if pk not in self.wanted])

    @transaction.atomic
    def _store(self, hashes: list[tuple[int, str, str]], cleared: list[int]) -> None:
        self.broker.note(leased_until=lease_end())
        rows = [(self.broker.pk, *row) for row in hashes]
        sql.upsert(Tracker._meta.db_table, ["broker_id", "device_id"], ["facts", "discovery"], rows)
        self.broker.trackers.filter(device_id__in=cleared).delete()

    def _finish(self, **values: Any) -> None:
        """A large set keeps its lease a little, so that its events cannot keep a worker busy."""
        now, rest = timezone.now(), 3 * self.effort
        leased_until = now + rest if rest > timedelta(seconds=0.3) else None
        due_at = now if self.stale else now + _LOOK_EVERY
        self.broker.note(leased_until=leased_until, due_at=due_at, **values)


@transaction.atomic
def _note_failure(broker: Broker, reason: str) -> None:
    if not broker.area_set and broker.failures >= _TRIES_TO_CLEAR:
        broker.held().delete()
        return
    now, pause = timezone.now(), min(_FIRST_PAUSE * 2 ** min(broker.failures, 10), _LONGEST_PAUSE)
    # If someone has saved or asked for a test meanwhile, that moved `due_at`, and needs no pause.
    broker.held().filter(due_at=broker.due_at).update(due_at=now + timedelta(seconds=pause))
    test = {"test": Broker.Test.FAILED} if broker.test == Broker.Test.WAITING else {}
    failure = {"last_failure": reason, "last_failure_at": now, "failures": broker.failures + 1}
    broker.note(leased_until=None, **failure, **test)


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]
