import pytest

from protocol.client.live.latest_fix import Latest
from protocol.client.live.owner_messages import Notes
from protocol.client.live.reporting import Reporter
from protocol.formats.fixes import SourceFix
from tests.client.fake import INSIDE
from tests.client.sentences import rmc
from tests.client.test_alone import alone
from tests.client.test_cli import run as run

BROKER = ("bridge", "--topic=a", "--mqtt")
NO_PAHO = """
class Hiding:
    def find_spec(name, *_):
        if name == "paho":
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Hiding)
"""


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("run", "--gpsd", "--nmea=x"), "not both"),
        (("run", "--gpsd=localhost:99999"), "HOST:PORT"),
        (("run", "--max-age=0"), "above 0"),
        (("bridge", "--mqtt=mqtt://localhost"), "--topic of its own"),
        (("bridge", "--mqtt=mqtt://localhost", "--topic=owntracks/#"), "mix several"),
        ((*BROKER, "mqtt://anna:hunter2/x@localhost"), "percent-encoded"),
        ((*BROKER, "http://anna:hunter2@localhost"), "mqtts://"),
        ((*BROKER, "mqtts://localhost", "--mqtt-ca=missing.pem"), "PEM"),
        (("bridge", "--device=a", "--device=./a"), "twice"),
        (("bridge", "--url=home.example"), "https://HOST"),
    ],
)
def test_bad_options_get_one_line_and_a_failure(device, run, args, cause):
    code, out, err = run(*args)
    assert code and not out and cause in err and err.count("\n") == 1 and "hunter2" not in err


def test_a_device_with_only_vague_fixes_hears_of_a_wider_limit(server, device):
    reporter = Reporter(device, latest := Latest(60, Notes()))
    latest.offer([SourceFix(*INSIDE, 300)])
    server.extra = {"max_accuracy": 500}
    reporter.source_ended.set()
    reporter.run()
    latest.offer([SourceFix(*INSIDE, 300)])
    assert not server.reports and latest.locate() == (*INSIDE, 300)


def test_a_missing_extra_is_named(device, folder, tmp_path):
    (log := tmp_path / "log").write_text(rmc())
    for extra, *args in (["mqtt", *BROKER, "mqtt://localhost"], ["nmea", "replay", str(log)]):
        code = (
            NO_PAHO + f"from protocol.client.cli import main; main({['--dir', str(folder), *args]})"
        )
        status, _, errors = alone(code, absent=("pynmea2", "serial"))
        assert status == 1 and errors.count("\n") == 1 and f"sbfweb-device[{extra}]" in errors
