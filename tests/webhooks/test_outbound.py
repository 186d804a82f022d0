import itertools
import shutil
import ssl
import subprocess
import time

import pytest

from areas.webhooks import outbound

PUBLIC = "93.184.216.34"
REFUSED = """127.0.0.1 127.1 2130706433 0x7f.1 017700000001 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1
169.254.1.1 100.64.0.1 192.0.0.8 198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 fe80::1 fc00::1 fec0::1
ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 2002:a00:1:: 64:ff9b::a00:1 64:ff9b:1::1 2001::1"""


def post(url):
    return outbound.post(url, {}, b"{}")


@pytest.mark.parametrize("address", REFUSED.split())
def test_private_address_is_never_dialled(network, address):
    network.names["mixed.test"] = [PUBLIC, address]
    for host in ("mixed.test", f"[{address}]" if ":" in address else address):
        assert "SBFWEB_WEBHOOK_ALLOW_PRIVATE" in post(f"http://{host}/").error
    assert network.dialled == []


@pytest.mark.parametrize("address", [PUBLIC, "2606:2800::1", "64:ff9b::5db8:d822"])
def test_name_is_resolved_once_and_the_checked_address_dialled(network, monkeypatch, address):
    monkeypatch.setenv("HTTPS_PROXY", "http://proxy.test:3128")
    network.names["hook.test"] = [address]
    assert "Connection refused" in post("https://hook.test/").error
    assert (network.lookups, network.dialled) == (["hook.test"], [(address, 443)])


def test_allowing_one_network_allows_no_other(receiver, network):
    assert post(receiver.url) == outbound.Outcome(200, "hi", "")
    assert "private" in post("http://10.0.0.1/").error
    assert network.dialled == [receiver.server_address]


def test_redirect_is_a_failure_and_is_not_followed(receiver):
    receiver.answer(307, f"Location: {receiver.url}")
    assert "Redirects" in post(receiver.url).error
    assert len(receiver.requests) == 1


def test_dripping_reply_is_cut_off(receiver, monkeypatch):
    monkeypatch.setattr(outbound, "MAX_SECONDS", 0.3)
    receiver.reply = (time.sleep(0.05) or bytes([c]) for c in b"HTTP/1.1 200 OK\r\nX: y\r\n\r\n")
    assert "no answer within" in post(receiver.url).error


def test_endless_reply_is_cut_off(receiver):
    receiver.reply = itertools.chain([b"HTTP/1.1 200 OK\r\n\r\n"], itertools.repeat(b"x" * 999))
    assert post(receiver.url) == outbound.Outcome(200, "x" * 500, "")
    receiver.reply = itertools.repeat(b"HTTP/1.1 100 Continue\r\n\r\n")
    assert "longer than" in post(receiver.url).error


def test_login_in_the_url_becomes_basic_authentication(receiver):
    post(receiver.url.replace("//", "//Aladdin:open%20sesame@") + "?a=1")
    [seen] = receiver.requests
    assert seen.headers["Authorization"] == "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="  # RFC 7617
    assert seen.path == "/hook?a=1"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_certificate_must_be_trusted_and_name_the_host(receiver, network, tmp_path, monkeypatch):
    key, certificate, names = tmp_path / "key.pem", tmp_path / "certificate.pem", []
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hook.test -addext"
    options = ["subjectAltName=DNS:hook.test", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    tls.sni_callback = lambda _, name, __: names.append(name)
    receiver.get_request = lambda: (tls.wrap_socket(receiver.socket.accept()[0], True), None)
    network.names = {"hook.test": ["127.0.0.1"], "other.test": ["127.0.0.1"]}
    monkeypatch.setattr(outbound, "tls", outbound.tls.__wrapped__)
    port = receiver.server_port

    assert "certificate was refused" in post(f"https://hook.test:{port}/").error
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert "mismatch" in post(f"https://other.test:{port}/").error
    assert post(f"https://hook.test:{port}/").status == 200
    assert names == ["hook.test", "other.test", "hook.test"]
