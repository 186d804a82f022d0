"""The demo's witness: a real one, with its own process, port and data folder.

Run beside the provider it proves nothing, which its name says. The demo approves the first areas
in the reviewer's place, and leaves every later edit for its user to review.
"""

import shutil
import time
from contextlib import suppress

from django.conf import settings

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.devices.models import Witness
from areas.witnesses import actions
from sbfweb.serving import processes
from sbfweb.serving.listening import listen
from sbfweb.serving.supervisor import Child
from sbfweb.witness import approvals, logins
from sbfweb.witness.store import WAITING, Store

NAME = "Demo witness (not independent)"
_AUDIENCE = "The stewards of the exhibition park"


def free_port(port: int) -> int:
    with listen("127.0.0.1", port, options="--witness-port") as probe:
        return int(probe.getsockname()[1])


def witness_process(
    area_set: AreaSet, provider_url: str, port: int, password: str
) -> tuple[list[Child], list[str]]:
    """With the lines that tell how to log in. Both are empty if the user has revoked it."""
    stored = Witness.objects.filter(name=NAME).first()
    if stored and stored.revoked_at:
        return [], []
    port = free_port(port)
    url = f"http://127.0.0.1:{port}"
    if stored:
        Witness.objects.filter(name=NAME).update(url=url)
        link = actions.new_link(stored, confirmed=True)
    else:
        stored, link = actions.add_witness(NAME, url)
        actions.attach(area_set, stored, _AUDIENCE)
    store = _folder_for(provider_url, password)
    try:
        logins.check_password(store, password)
    except Refusal:
        password = "that you set"
    join = f"--join={provider_url}/witness#{link.partition('#')[2]}"
    options = [join, f"--name={NAME}", f"--port={port}", f"--data-dir={store.folder}"]
    arguments, environment = ["-m", "sbfweb", "witness", *options], processes.environment()
    return (
        [Child("witness", arguments, environment, niceness=10, chatty=True)],
        [f"  The witness reviews at {url}/review, with the password {password}"],
    )


def await_signature(area_set: AreaSet) -> str | None:
    """Returns the witness's address once devices can pin it, or None if the set has lost it."""
    store = _store()
    while witness := Witness.objects.filter(name=NAME, witnessings=area_set.pk).first():
        asked, current = store.find(area_set.pk), area_set.filters.current()
        has_this_key = bytes(witness.key or b"") == store.signing_key.verify_key.encode()
        if has_this_key and not witness.has_link and current and current.statement:
            return witness.url
        is_first = not store.was_ever_approved(area_set.pk)
        if is_first and asked and asked.proposal and asked.decision == WAITING:
            with suppress(Refusal):  # its findings are not ready yet
                approvals.approve(store, area_set.pk, asked.proposal, "the demo")
        time.sleep(1)
    return None


def _store() -> Store:
    return Store(settings.DATA_DIR / "demo-witness")


def _folder_for(provider_url: str, password: str) -> Store:
    """A witness serves one address for good, so on another port the demo needs a new one."""
    note = _store().folder / "demo-provider"
    if not (note.exists() and note.read_text() == provider_url):
        shutil.rmtree(note.parent, ignore_errors=True)
        (store := _store()).create()
        logins.accept_invitation(store, logins.invite(store).partition("#")[2], password)
        note.write_text(provider_url)
    return _store()
