"""`run` and `bridge` against a real server, gpsd and mosquitto, all on loopback."""

import json
import os
import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import httpx
import pytest

from tests.client import sentences
from tests.client.sentences import gga, rmc
from tests.e2e.live import PARK, ZOO, Town, end, free_port, program
from tests.e2e.service import wait_for
from tests.mosquitto import Mosquitto

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Town(tmp_path_factory.mktemp("live")) as town:
        town.open()
        yield town


@pytest.fixture
def town(served):
    yield served
    served.clear()


def location(place, ago=0):
    return {"_type": "location", "lat": place[0], "lon": place[1], "tst": int(time.time() - ago)}


def post(address, **content):
    return httpx.post(address, trust_env=False, **content)


def holds_no_position(text):
    return not any(part in text for part in ("50.85", "50.90", "5051.", "5054."))


def test_a_household_bridge_outlasts_bad_clients_and_a_revoked_device(town):
    anna, ben = town.enrol("anna"), town.enrol("ben")
    bridge = town.command("bridge", "--port=0", "--device", anna, "--device", ben)
    hers, his = (bridge.stdout.readline().split("\t")[0] for _ in range(2))
    with ExitStack() as stalled:
        for _ in range(120):
            idler = socket.create_connection(("127.0.0.1", httpx.URL(hers).port))
            stalled.enter_context(idler).sendall(b"POST /")
        assert post(hers[:-1], json=location(PARK)).status_code == 404
        assert post(hers, content=bytes(3_000_000)).status_code == 413
        assert post(hers, content=iter([bytes(3_000_000)])).status_code == 413
        assert post(hers, content="{50.85").status_code == 400
        assert post(hers, json=location(ZOO)).json() == []
        assert post(his, data={"lat": PARK[0], "lon": PARK[1]}).status_code == 200
    wait_for(lambda: town.areas("anna")[:3] == ["Zoo"] * 3, "three reports from one fix")
    town.sees("ben", "Park")
    town.change("UPDATE devices_device SET token_hash = NULL WHERE name = 'ben'")
    bridge.says("ben: This device has stopped")
    post(hers, json=location(PARK))
    town.sees("anna", "Park")
    assert end(bridge) == 0
    kept = bridge.said() + "".join(file.read_text("latin-1") for file in anna.iterdir())
    assert holds_no_position(kept) and hers[-32:] not in kept


def test_the_address_survives_a_restart_until_it_is_replaced(town):
    options, printed = ("--dir", town.enrol("cleo"), "bridge", "--port", free_port()), []
    for more in ([], [], ["--new-secret", "--show-setup"]):
        bridge = town.command(*options, *more)
        printed.append(bridge.stdout.readline().strip())
        status = post(printed[0]).status_code
        end(bridge)
        assert status == (404 if more else 200) and not bridge.stdout.read()
    assert printed[0] == printed[1] != printed[2] and printed[0].startswith("http://127.0.0.1:")
    assert printed[2] in bridge.said() and "█" in bridge.said()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, tls=True) as started:
        yield started


def test_mosquitto_with_tls_a_password_a_retained_fix_and_a_restart(town, broker):
    port, cert = broker.port, broker.cert

    def send(message, topic="owntracks/dora/phone", **more):
        broker.send(topic, json.dumps(message), **more)

    send(location(ZOO, ago=3600), retain=True)
    options = ("--dir", town.enrol("dora"), "bridge", "--topic=owntracks/dora/phone")
    url = f"mqtts://dora:hunter%2F2@127.0.0.1:{port}"
    (untrusting := town.command(*options, "--mqtt", url)).says("not trusted")
    end(untrusting)
    bridge = town.command(*options, "--mqtt-ca", cert, SBF_MQTT_URL=url)
    bridge.says("Connected")
    send(location(PARK), "owntracks/other/phone")
    send({"_type": "lwt"})
    town.sees("dora", "Zoo")
    broker.stop()
    assert set(town.areas("dora")) == {"Zoo"}
    broker.start()
    send(location(PARK), retain=True)
    town.sees("dora", "Park")
    assert end(bridge) == 0 and not bridge.stdout.read()
    assert "hunter" not in bridge.said() + untrusting.said()


def test_gpsd_that_starts_late_stops_and_comes_back(town, tmp_path):
    port, log = free_port(), tmp_path / "drive.nmea"
    options = ("run", "--gpsd", f"127.0.0.1:{port}", "--max-age=2")
    (van := town.command("--dir", town.enrol("van"), *options)).says("cannot be read")
    for area, place in (("Zoo", sentences.ZOO), ("Park", sentences.PARK)):
        log.write_text(
            "".join(rmc(f"1200{s}", place) + gga(f"1200{s}", place) for s in range(10, 60))
        )
        path = os.pathsep.join([os.path.dirname(program("gpsd")), os.defpath])
        fake = town.spawn(
            program("gpsfake"), "-q", "-c0.05", "-P", port, log, PATH=path, TMPDIR=str(town.folder)
        )
        town.sees("van", area)
        gaps = van.said().count("no recent good fix")
        os.killpg(fake.pid, 9)
        van.says("no recent good fix", gaps + 1)
    assert end(van) == 0 and holds_no_position(van.said())


@contextmanager
def plugged_in(kind, path, text):
    if kind == "pty":
        out, other = os.openpty()
        os.set_blocking(out, False)
        path.symlink_to(os.ttyname(other))
        os.close(other)
    else:
        os.mkfifo(path) if kind == "pipe" else path.touch()
        out = os.open(path, os.O_RDWR)
    stop = threading.Event()

    def talk():
        while not stop.wait(0.1):
            with suppress(OSError):
                os.write(out, text.encode())

    (talker := threading.Thread(target=talk)).start()
    try:
        yield
    finally:
        stop.set()
        talker.join()
        path.unlink()
        os.close(out)


@pytest.mark.parametrize("kind", ["pty", "pipe", "file"])
def test_an_nmea_receiver_that_is_unplugged_and_sends_bad_checksums(town, tmp_path, kind):
    path, damaged = tmp_path / "gps", rmc("120001").replace(sentences.ZOO, sentences.PARK)[:-4]
    van = town.command("--dir", town.enrol(kind), "run", "--nmea", path, "--max-age=1")
    with plugged_in(kind, path, rmc() + damaged + "00\r\n"):
        town.sees(kind, "Zoo")
        gaps = van.said().count("no recent good fix")
    van.says("no recent good fix", gaps + 1)
    assert set(town.areas(kind)) == {"Zoo"} and "checksum" in van.said()
    with plugged_in(kind, path, gga(place=sentences.PARK)):
        town.sees(kind, "Park")
    assert end(van) == 0 and holds_no_position(van.said())


def test_stdin_reports_its_last_good_line_once_and_ends(town):
    lines = "50.9005,4.4005\n50,85,4,35\n\n50.8505, 4.3505, 8\r\n50.9005,4.4005,9000"
    done = town.run("sbf-device", "--dir", town.enrol("script"), "run", input=lines)
    assert done.returncode == 0 and "ignored" in done.stderr and holds_no_position(done.stderr)
    assert wait_for(lambda: town.areas("script")) == ["Zoo"]
