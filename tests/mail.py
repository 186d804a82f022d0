"""A real mail server on loopback. Import the fixture `mail_server`, or use `MailServer` itself."""

import socket
import time
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller


class MailServer:
    """`messages` holds what it took, as EmailMessages. Options go to aiosmtpd's Controller."""

    def __init__(self, **options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.messages, self.recipients, self.unknown, self.answer = [], [], set(), "250 OK"
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="mail", **options
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def destination(self, **changes):
        """The fields of an e-mail notice that sends here."""
        addresses = {"to": "ann@example.org", "sender": "fleet@example.org"}
        return (
            addresses | {"host": "127.0.0.1", "port": str(self.port), "security": "none"} | changes
        )

    def wait_for(self, words, seconds=30):
        """The first message with these words in its text."""
        end = time.monotonic() + seconds
        while not (found := [each for each in self.messages if words in text_of(each)]):
            assert time.monotonic() < end, [text_of(each) for each in self.messages]
            time.sleep(0.05)
        return found[0]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 5.1.1 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.answer.startswith("250"):
            self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
            self.recipients.append(envelope.rcpt_tos)
        return self.answer


def text_of(message):
    return message.get_body(["plain"]).get_content().replace("\r\n", "\n").rstrip("\n")


@pytest.fixture
def mail_server():
    """The server under test needs SBFWEB_WEBHOOK_ALLOW_PRIVATE=127.0.0.1 to reach it."""
    with MailServer() as server:
        yield server
