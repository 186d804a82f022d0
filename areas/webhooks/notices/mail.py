"""E-mail. Apprise writes the message, and it is sent over a connection that the guard checked."""

import os
import re
import smtplib
import socket
import ssl
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC
from email.utils import parseaddr
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from areas.common.errors import Refusal
from areas.webhooks import guard, outbound
from areas.webhooks.notices.destinations import Destination, Field, Message
from areas.webhooks.outbound import Outcome

MAX_RECIPIENTS = 20
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_BYTES_A_SECOND = 100_000  # the slowest that attachments may travel
_REFUSALS = {
    smtplib.SMTPAuthenticationError: "the user name or password. Some need an app password",
    smtplib.SMTPSenderRefused: "the sender. Check that address, and whether it needs a login",
    smtplib.SMTPDataError: "the message. It may be too large, or taken for spam",
}


class Mail(Destination):
    label = "E-mail"
    fields = (
        Field("to", "Send to", "One address, or several with commas between them."),
        Field("sender", "Send from", "An address that your mail server lets you use."),
        Field("host", "Mail server", "Your SMTP server, such as smtp.example.org."),
        Field(
            "security",
            "Encryption",
            choices=(("starttls", "STARTTLS"), ("tls", "SSL/TLS"), ("none", "None")),
        ),
        Field("port", "Port", "If empty, 587 for STARTTLS, 465 for SSL/TLS, or 25.", False),
        Field("user", "User name", "Leave it empty if the server needs no login.", False),
        Field("password", "Password", required=False, secret=True),
    )

    def __init__(self, values: Mapping[str, str]) -> None:
        super().__init__(values)
        listed = [part for part in re.split("[,;]", values["to"]) if part.strip()]
        if not 0 < len(listed) <= MAX_RECIPIENTS:
            raise Refusal(f"Send to: give 1 to {MAX_RECIPIENTS} addresses, or a mailing list's.")
        self.to = list(dict.fromkeys(_address(part, "Send to") for part in listed))
        self.sender = _address(values["sender"], "Send from")
        self.target = _server(values["host"], values["port"] or str(_PORTS[values["security"]]))
        if bool(values["user"]) != bool(values["password"]):
            raise Refusal("Give both a user name and a password, or neither.")
        if values["password"] and values["security"] == "none":
            raise Refusal("A password is never sent unencrypted; choose STARTTLS or SSL/TLS.")
        if not (values["user"] + values["password"]).isascii():
            raise Refusal("The user name and password can only have ASCII characters.")

    @property
    def name(self) -> str:
        return f"E-mail to {', '.join(self.to)}"

    @property
    def recipient_of_secrets(self) -> object:
        return self.target, self.values["security"], self.values["user"]

    def send(self, message: Message, fates: str = "") -> Outcome:
        text = self._written(message)
        seconds = outbound.MAX_SECONDS + len(text) // _BYTES_A_SECOND
        deadline = time.monotonic() + seconds
        try:
            with self._session(deadline) as session:
                refused = session.sendmail(self.sender, self.to, text)
        except (Refusal, OSError, ValueError) as error:
            if time.monotonic() >= deadline:
                return Outcome(error=f"The mail server did not finish within {seconds:g} seconds.")
            return Outcome(error=_explained(error), final=_is_final(error))
        # Another attempt would repeat the mail to those who have it.
        return Outcome(250, f"The mail server refused {', '.join(refused)}." if refused else "")

    def _written(self, message: Message) -> str:
        # Imported late, as only the worker that sends needs to carry Apprise.
        from apprise import NotifyFormat
        from apprise.attachment.memory import AttachMemory
        from apprise.plugins.email import NotifyEmail

        (mail,) = NotifyEmail.prepare_emails(
            subject=message.title,
            body=message.text,
            from_addr=("sbfweb", self.sender),
            to=[(False, self.to[0])],
            cc=set(self.to[1:]),
            notify_format=NotifyFormat.TEXT,
            attach=[
                AttachMemory(content=data, name=name, mimetype=_type_of(name))
                for name, data in message.files
            ],
            headers={"Auto-Submitted": "auto-generated"},
            tzinfo=UTC,
        )
        return str(mail.body)

    @contextmanager
    def _session(self, deadline: float) -> Iterator[smtplib.SMTP]:
        url, security = guard.parse(self.target), self.values["security"]
        with outbound.connect(url, deadline) as stream, _cut_off(stream, deadline):
            session = _Session(url.raw_host.decode(), self.sender.rpartition("@")[2])
            with closing(session):
                session.begin(stream, security)
                if self.values["user"]:
                    session.login(self.values["user"], self.values["password"])
                yield session
                with suppress(OSError, Refusal):
                    session.quit()


class _Session(smtplib.SMTP):
    """Speaks over a given connection, and reads only so much from it."""

    def __init__(self, host: str, own_name: str) -> None:
        super().__init__(local_hostname=own_name)
        self._host = host  # what STARTTLS checks the certificate against

    def begin(self, stream: socket.socket, security: str) -> None:
        stream.settimeout(None)  # `_cut_off` keeps the time
        if security == "tls":
            stream = outbound.tls().wrap_socket(stream, server_hostname=self._host)
        self.sock = stream
        if (greeting := self.getreply())[0] != 220:
            raise smtplib.SMTPConnectError(*greeting)
        if security == "starttls":
            self.starttls(context=outbound.tls())

    def getreply(self) -> tuple[int, bytes]:
        if self.file is None and self.sock:
            self.file = _Limited(self.sock.makefile("rb"))
        return super().getreply()


class _Limited:
    def __init__(self, file: Any) -> None:
        self._file, self._left, self.close = file, outbound.MAX_BYTES, file.close

    def readline(self, size: int) -> bytes:
        line: bytes = self._file.readline(size)
        self._left -= len(line)
        if self._left < 0:
            raise Refusal("The mail server's answers are too long to be SMTP.")
        return line


@contextmanager
def _cut_off(stream: socket.socket, deadline: float) -> Iterator[None]:
    """Ends the connection at the deadline, however slowly the peer drips."""

    def cut() -> None:
        with suppress(OSError):
            copy.shutdown(socket.SHUT_RDWR)

    with stream.dup() as copy:  # TLS takes the original over
        timer = threading.Timer(deadline - time.monotonic(), cut)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


def _address(text: str, label: str) -> str:
    address = parseaddr(text)[1]
    with suppress(ValidationError):
        validate_email(address)
        if address.isascii() and text.count("@") == 1:
            return address
    raise Refusal(f"{label}: write an address like ann@example.org, with commas between several.")


def _server(host: str, port: str) -> str:
    if not re.fullmatch("[0-9]{1,5}", port) or not 0 < int(port) < 65536:
        raise Refusal("Port: give a number such as 587, or leave it empty.")
    if re.fullmatch(r"[\w.-]+|\[[0-9a-fA-F:.]+\]", host):
        with suppress(Refusal):
            return str(guard.parse(f"http://{host}:{port}"))
    raise Refusal("Mail server: give only its name, such as smtp.example.org.")


def _type_of(name: str) -> str:
    sheet = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
    return sheet if name.endswith(".xlsx") else "text/csv"


def _is_final(error: Exception) -> bool:
    """A reply of 5xx is permanent (RFC 5321, section 4.2.1)."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPResponseException) and error.smtp_code >= 500


def _explained(error: Exception) -> str:
    match error:
        case smtplib.SMTPRecipientsRefused():
            code = _code(*next(iter(error.recipients.values())))
            return f"The mail server refused every recipient. It may need a login ({code})."
        case smtplib.SMTPResponseException():
            what = _REFUSALS.get(type(error), "to talk. Check the port and the encryption")
            return f"The mail server refused {what} ({_code(error.smtp_code, error.smtp_error)})."
        case smtplib.SMTPNotSupportedError() if "STARTTLS" in str(error):
            return "The mail server does not offer STARTTLS; check the port and the encryption."
        case smtplib.SMTPServerDisconnected():
            return "The mail server hung up; check the port and the encryption."
        case smtplib.SMTPException() | ValueError() if not isinstance(error, ssl.SSLError):
            return "The mail server offers no login by password on this port."
        case ssl.SSLError() if not isinstance(error, ssl.SSLCertVerificationError):
            return "The encrypted connection failed; check the port and the encryption."
        case socket.gaierror():
            return "The mail server's name was not found; check its spelling."
    return outbound.explained(error)


def _code(code: int, text: bytes | str) -> str:
    """Only the numbers of an answer, since its words may repeat the login."""
    detail = re.match(rb"[45]\.\d{1,3}\.\d{1,3}\b", os.fsencode(text))
    return f"SMTP {code} {detail[0].decode()}" if detail else f"SMTP {code}"
