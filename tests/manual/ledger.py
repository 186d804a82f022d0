"""What holds each fenced block of the manual true: by page, and by words that only it has.

examples.py explains the entries, and shell.sh the commands and variables that they use.
"""

from tests.manual import shapes
from tests.manual.examples import Elsewhere, NotRun, Run
from tests.manual.shapes import fits

FORMULA = NotRun("It is a formula. The test vectors hold the code to it.")
INSTALLS = NotRun("It installs from a registry. `make test-install` installs in these ways.")
WORDING = NotRun("It is sample wording. tests/notices holds such sentences.")
SERVE = {"sbfweb serve": "sbfweb serve --port $PORT"}
SETTING = Run(swap={"sbfweb serve": "sbfweb check"}, then="grep -q 'no issues' out")
"""The setting is read as the server reads it, without the wait for another server."""


def enrols(name, code="CODE"):
    return {f"'https://sbf.example/enrol#{code}'": f'"$(link {name})"'}


_RECEIVE = """
import json, os, subprocess
from http.server import BaseHTTPRequestHandler, HTTPServer
class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        global raw_body, headers
        raw_body, headers = self.rfile.read(int(self.headers["Content-Length"])), dict(self.headers)
        self.send_response(204)
        self.end_headers()
def town(*words):
    return json.loads(subprocess.check_output(["bash", "-c", 'town "$@"', "-", *words]))
receiver = HTTPServer(("127.0.0.1", int(os.environ["PORT"])), Receiver)
url = f"http://127.0.0.1:{receiver.server_port}"
webhook = town("webhooks", "--json", json.dumps({"url": url, "event_types": ["dwell"]}))
secret = webhook["secret"]
town(f"webhooks/{webhook['id']}/test", "-X", "POST")
receiver.handle_request()
"""
_STORES = """
import { Device, KeyValueStorage } from "sbfweb-client";
const [one, two] = [new Map(), new Map()];
const mmkv = { getString: (k) => one.get(k), set: (k, v) => one.set(k, v), remove: (k) => one.delete(k) };
const Preferences = {
  get: async ({ key }) => ({ value: two.get(key) ?? null }),
  set: async ({ key, value }) => two.set(key, value),
  remove: async ({ key }) => two.delete(key),
};
"""  # noqa: E501
_USE_STORES = """
const links = process.argv[2].split(" ");
for (const storage of [fromMmkv, fromPreferences]) {
  (await Device.enrol(links.pop(), storage)).close();
  const device = await Device.open(storage);
  await device.report(50.8467, 4.3525);
  device.close();
}
"""
_DRIVE = '<gpx><trk><trkseg><trkpt lat="50.8" lon="4.3"><time>2026-05-04T12:00:00Z</time>'
_DRIVE += "</trkpt></trkseg></trk></gpx>"

LEDGER = {
    "README": {
        "make demo    #": NotRun("It installs and tests. The audit's example runs the demo."),
        "depots.geojson": Run(
            swap={"source .venv/bin/activate\n": ""},
            then="soon 'sbfweb export_hits depots | grep \"Van 1.*Depot\"'",
        ),
        "SBFWEB_PUBLIC_URL": Run(swap={"make demo": "sbfweb check"}, then=SETTING.then),
    },
    "api": {
        "sbfweb serve": Run(
            before="export SBFWEB_DATA_DIR=empty", swap=SERVE, stays_for_page=True, then="is_up"
        ),
        "add_api_key": Run(swap={":8000": ":$PORT"}),
        "class Receiver": Run(
            swap={", 9000)": ", '$PORT2')", "127.0.0.1:9000": "127.0.0.1:'$PORT2'"},
        ),
        "wait $!": Run(then="tail -1 out | jq -e '.results[0].area.name == \"Depot\"'"),
        "> stops.csv": Run(then="soon 'api $SET/areas | grep Bourse'"),
        "columns=ignore": Run(
            then='ID=$(jq .id out); soon "api $SET/imports/$ID | jq -e \'.state == \\"done\\"\'"'
        ),
        "devices/batch": Run(then='jq -e \'[.results[].group] == ["North", "South"]\' out'),
        "join-links": Run(then="jq -e .link out"),
    },
    "apps": {
        "npm pack": Run(
            before="echo {} >package.json; export npm_config_offline=true npm_config_audit=false",
            swap={"CHECKOUT": "$CHECKOUT"},
        ),
        "expo-task-manager": Elsewhere("tests/js/test_app.py"),
        "fromMmkv": Run(
            before='LINK="$(link preferences) $(link mmkv)"',
            head=_STORES,
            tail=_USE_STORES,
            then="at_depot mmkv; at_depot preferences",
        ),
        "SBFWEB_APP_ORIGINS": SETTING,
    },
    "architecture": {"AreaSet\n": NotRun("It is a diagram.")},
    "audit": {
        "sbfweb audit": Run(
            before="export SBFWEB_DATA_DIR=demo; sbfweb demo --port $PORT >demo.log 2>&1 &"
            " soon 'grep Password: demo.log'; kill $!; wait $!",
            then="sed -n '/^{/,$p' out | jq -e .",
        )
    },
    "bridge": {
        "--port 8765": Run(
            swap=enrols("pocket") | {"8765": "$PORT"}, stays=True, then="track 1; at_depot pocket"
        ),
        "SBF_MQTT_URL": Run(
            before='sbf-device enrol --force "$(link owntracks)"',
            swap={"'mqtts://bridge:PASSWORD@broker.example'": "$BROKER"},
            stays=True,
            then="at_depot owntracks",
        ),
        "--device ben": Run(
            swap=enrols("anna", "CODE1")
            | enrols("ben", "CODE2")
            | {"--device ben": "--device ben --port $PORT2"},
            stays=True,
            then="track 2; at_depot anna; at_depot ben",
        ),
    },
    "dashboard": {
        "name,group": Run(
            then="town devices/batch -F 'file=@example;filename=vans.csv'"
            ' | jq -e \'[.results[].group] == ["North", "South"]\''
        )
    },
    "deploy": {
        "gunicorn": Elsewhere("tests/limits/test_containers.py"),
        "reverse_proxy": Elsewhere("tests/faults/test_proxies.py"),
        "proxy_pass": Elsewhere("tests/faults/test_proxies.py"),
        "django-storages": NotRun("It needs a bucket. `make test-faults` runs on a mock of S3."),
        "docker compose": NotRun("It needs Docker, and the page says that it is untested."),
    },
    "devices": {
        "pip install ./protocol": INSTALLS,
        "apt install": NotRun("It installs system packages."),
        "drive.gpx": Run(
            before=f"echo '{_DRIVE}' >drive.gpx",
            swap=enrols("command"),
            then="at_depot command; test $(grep -c 'Sent 1 report' out) = 2",
        ),
        "Hemisphere of the latitude": Run(
            before="{ echo time,lat,NS,lon,EW; for n in $(seq 0 411); do"
            " printf '2026-05-04T12:%02d:%02dZ,33.4505,S,70.6605,W\\n' $((n / 60)) $((n % 60));"
            " done; } >track.csv",
            then="on_terminal sbf-device replay track.csv --dry-run | shows_example",
        ),
        "device.run(": Run(
            before="LINK=$(link python)",
            head="import sys, types\nlink = sys.argv[1]\n"
            "gps = types.SimpleNamespace(lat=50.8467, lon=4.3525, accuracy=10)\n",
            swap={"/var/lib/van": "van"},
            stays=True,
            then="at_depot python",
        ),
    },
    "expectations": {
        '"by": "08:00"': Run(
            before='GROUP=$(town groups --json \'{"name": "Early"}\' | jq .id)',
            then='town expectations --json "$(jq ".groups = [$GROUP] | .area = $DEPOT" example)"',
        )
    },
    "footfall": {
        "some-scanner": Run(
            swap={"depots": "town", "some-scanner": "echo ticket-1"},
            then="sbf-sensor status | grep 'Checkpoint: saved'",
        )
    },
    "geocookie": {
        "false_chance": fits("Places"),
        "import shapely": Run(),
        "document.cookie": Run(
            before='ln -s "$CHECKOUT/frontend/client" client',
            swap={"/static/client": "./client"},
            head="const document = {};\n",
            tail="console.log(cookie.covers(50.8467, 4.3525), document.cookie);",
            then="grep -i '^true .*max-age=3600' out",
        ),
    },
    "home-assistant": {
        "sbfweb serve": SETTING,
        "--host 10.8.0.1": Run(
            swap=enrols("home") | {"10.8.0.1": "127.0.0.1 --port $PORT"},
            stays=True,
            then="track 1; at_depot home",
        ),
        "alias:": shapes.automation,
        "mqtt/test": Run(
            before='SET=$TOWN; api() { town "${1#$SET/}" "${@:2}"; }',
            then="jq -se '.[-1] | .state and .test' out",
        ),
    },
    "importing": {
        "museums.csv": Run(
            before="printf 'name,lat,lon\\nMagritte,50.8426,4.3588\\n' >museums.csv",
            then="grep Magritte museums.kml",
        ),
        "How the file was read": Run(
            before="printf 'Site,Lat (°S),Lon (°W),Radius km\\nHarbour,12.05,77.15,2\\n' >a.csv",
            then="sbfweb import_areas peru a.csv --dry-run 2>&1 | shows_example",
        ),
    },
    "javascript": {
        "MemoryStorage": Run(
            before="echo {} >package.json; install_client; LINK=$(link node)",
            then="at_depot node; grep -F '{ sent: 1, queued: 0, refused: 0, problems: [] }' out",
        ),
        "accuracy: 2000": Run(
            before="LINK=$(link vague)",
            head='import { Device, MemoryStorage } from "sbfweb-client";\n'
            "const device = await Device.enrol(process.argv[2], new MemoryStorage());\n",
            swap={"await device.report(50.8556": "const last = await device.report(50.8556"},
            tail="console.log(last.passedOver); device.close();",
            then="at_depot vague; grep -x held out",
        ),
    },
    "notices": {"had not reached": WORDING, "came and went": WORDING},
    "operating": {
        "scrape_configs": shapes.scrape_configuration,
        "sbfweb backup": Run(
            swap=SERVE, stays=True, then="is_up; SERVER=http://127.0.0.1:$PORT town areas"
        ),
        "rotate_key_secret": Run(
            before='cp "$SBFWEB_DATA_DIR/key-secret" old',
            then='if cmp old "$SBFWEB_DATA_DIR/key-secret"; then false; fi',
        ),
    },
    "performance": {
        "make bench": NotRun("It takes forty minutes."),
        "def rows": Run(
            head="new_way, plain_way = lambda: sum(range(10**6)), lambda: sum(range(10**7))\n",
            tail="print(*next(rows()).cells())",
            then="grep 'The new way' out",
        ),
    },
    "phone": {
        "caddy reverse-proxy": NotRun("It would ask a public authority for a certificate."),
        "SBFWEB_PUBLIC_URL": Run(swap={"serve --port 8000": "check"}, then=SETTING.then),
    },
    "protocol": {
        "units(x) =": FORMULA,
        "MurmurHash3": FORMULA,
        "ρ^N": FORMULA,
        "u·PK": FORMULA,
        "tile's row": FORMULA,
        "elligator2": FORMULA,
        "Filter 7 has expired": fits("Error"),
        '"token"': fits("Enrolled", lacking=["relay", "join"]),
        '"header": "BASE64"': fits("CurrentFilter"),
        '"key": "BASE64"': Elsewhere("tests/witness/test_running.py"),
        "number of tiles": FORMULA,
        "SHAKE-256": FORMULA,
        '"ciphertexts"': fits("ReportRequest"),
        '"sent_at"': fits("BatchRequest"),
        '"refused"': fits("Error"),
        '"bond"': shapes.relay_query,
        '"pass_sha256"': fits("RelayState"),
        '"decision"': fits("WitnessState"),
    },
    "relay": {
        "add_relay": Run(
            swap={"https://relay.example.org": "http://127.0.0.1:$PORT"}, then="LINK=$(cat out)"
        ),
        "--join": Run(
            swap={"'https://provider.example.org/relay#CODE'": '"$LINK" --port $PORT'},
            stays=True,
            then="is_up",
        ),
    },
    "sensors": {
        "--max-epsilon": Run(swap={"'https://SERVER/sensor#CODE'": '"$(sensor_link gate)"'}),
        "your-scanner": Run(
            swap={"your-scanner": "echo ticket-1"},
            then="sbf-sensor status | grep 'Checkpoint: saved'",
        ),
        "time,identifier": Run(then="sbf-sensor replay example --dry-run"),
        "Sensor.enrol": Run(
            before="LINK=$(sensor_link door)",
            head="import sys, threading, datetime as d\n"
            "link, identifiers, stop = sys.argv[1], ['a'], threading.Event()\n"
            "sightings = [(d.datetime.now(d.UTC) - d.timedelta(days=2), 'a')]\n",
            then="sbf-sensor --dir door status | grep 'Periods released: 1'",
        ),
    },
    "sketches": {"Σ over": NotRun("It is a formula. tests/protocol holds the code to it.")},
    "timesheets": {
        "device,day,area": Run(
            then="town timesheet.csv >real.csv; sed -i 2d example;"
            " head -1 real.csv | tr -d '\\r' | grep -Ff example"
        ),
        "export_timesheet": Run(
            before='town devices --json \'{"name": "Lorry", "group": "North"}\'',
            swap={"vans": "town"},
            then="test $(grep -c device,day,area out) = 2",
        ),
    },
    "tutorial": dict.fromkeys(
        ("make install", "sbf-device enrol", "sbf-device report"),
        Elsewhere("tests/tutorial/steps.py"),
    ),
    "vehicles": {
        "#CODE'\nsbf-device run": Run(
            before="gpsd_at_depot &",
            swap=enrols("vehicle") | {"--gpsd": "--gpsd 127.0.0.1:$PORT"},
            stays=True,
            then="at_depot vehicle",
        ),
        "useradd": NotRun("It adds a user to the system."),
        "[Unit]": shapes.service_unit,
    },
    "webhooks": {
        '"type": "exit"': shapes.webhook_message,
        "standardwebhooks": Run(
            before="export -f town",
            head=_RECEIVE,
            tail="print(message['type'])",
            then="grep -x test out",
        ),
        "sbfweb serve": SETTING,
    },
    "witness": {
        "--join": Run(
            before="LINK=$(sbfweb add_witness Council http://127.0.0.1:$PORT)",
            swap={
                "'https://provider.example.org/witness#CODE'": '"$LINK" --port $PORT',
                "https://witness.example.org": "http://127.0.0.1:$PORT",
            },
            stays=True,
            then="is_up",
        ),
    },
}
