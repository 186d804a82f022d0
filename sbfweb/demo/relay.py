"""The demo's relay: a real one, with its own process, port and data folder.

Run beside the provider it gives no privacy, which its name says.
"""

import shutil

from django.conf import settings

from areas.devices import enrolment, relaying
from areas.devices.models import Relay
from sbfweb.serving import processes
from sbfweb.serving.listening import listen
from sbfweb.serving.supervisor import Child

NAME = "Demo relay (not private)"


def free_port(port: int) -> int:
    with listen("127.0.0.1", port, options="--relay-port") as probe:
        return int(probe.getsockname()[1])


def relay_process(provider_url: str, port: int) -> list[Child]:
    """Empty if the user has revoked it. Port 0 is any that is free."""
    stored = Relay.objects.filter(name=NAME).first()
    if stored and stored.revoked_at:
        return []
    port = free_port(port)
    url = f"http://127.0.0.1:{port}"
    # Joined anew at each start, because both ports may have changed.
    Relay.objects.filter(name=NAME).update(url=url)
    link = enrolment.new_link(stored) if stored else relaying.add_relay(NAME, url)[1]
    folder = settings.DATA_DIR / "demo-relay"
    shutil.rmtree(folder, ignore_errors=True)
    join = f"--join={provider_url}/relay#{link.partition('#')[2]}"
    arguments = ["-m", "sbfweb", "relay", join, f"--port={port}", f"--data-dir={folder}"]
    return [Child("relay", arguments, processes.environment(), chatty=True)]
