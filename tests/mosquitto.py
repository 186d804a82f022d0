"""A real mosquitto on loopback. It asks for a password, and forgets everything when it stops."""

import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

from paho.mqtt import publish
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.e2e.live import end, free_port, program
from tests.e2e.service import stop_with_the_tests, wait_for

USER, PASSWORD = "dora", "hunter/2"


class Mosquitto:
    def __init__(self, folder, tls=False, access=""):
        self.port, self.cert, self._config = free_port(), None, folder / "mosquitto.conf"
        users, key, rules = (folder / name for name in ("users", "key", "access"))
        _run("mosquitto_passwd", "-c", "-b", users, USER, PASSWORD)
        lines = ["user root", f"listener {self.port} 127.0.0.1", f"password_file {users}"]
        lines += ["max_queued_messages 0", "set_tcp_nodelay true"]
        if tls:
            self.cert = folder / "cert"
            making = "req -x509 -newkey rsa:2048 -nodes -subj /CN=b -addext"
            names = "subjectAltName=IP:127.0.0.1,DNS:broker.example"
            _run("openssl", *making.split(), names, "-keyout", key, "-out", self.cert)
            lines += [f"certfile {self.cert}", f"keyfile {key}"]
        if access:
            rules.write_text(f"user {USER}\n{access}\n")
            lines.append(f"acl_file {rules}")
        self._config.write_text("\n".join([*lines, ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = subprocess.Popen(
            [program("mosquitto"), "-c", self._config],
            start_new_session=True,
            preexec_fn=stop_with_the_tests,
        )
        wait_for(self._listens, "mosquitto", 30)

    def stop(self):
        end(self._process)

    def send(self, topic, payload, retain=False):
        auth, tls = {"username": USER, "password": PASSWORD}, self.cert and {"ca_certs": self.cert}
        publish.single(topic, payload, 1, retain, "127.0.0.1", self.port, auth=auth, tls=tls)

    @contextmanager
    def listening(self):
        """Gives a growing list of (topic, payload), which starts with all that is retained."""
        heard, caught_up = [], threading.Event()

        def hear(_client, _data, message):
            if message.topic == "caught-up":
                caught_up.set()
            else:
                heard.append((message.topic, message.payload.decode()))

        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = hear
        client.username_pw_set(USER, PASSWORD)
        if self.cert:
            client.tls_set(self.cert)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.publish("caught-up", "now")
        client.loop_start()
        try:
            assert caught_up.wait(30)
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()

    def retained(self):
        with self.listening() as heard:
            return dict(heard)

    def _listens(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True


def _run(name, *arguments):
    subprocess.run([program(name), *arguments], check=True, capture_output=True)
