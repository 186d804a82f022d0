# What the examples' checks can use. The server at $SERVER has the set "town", at $TOWN in the
# API, whose Depot is at 50.8467, 4.3525. $PORT and $PORT2 are free, and $BROKER is a mosquitto.
set -euo pipefail -m

town() { curl -sS --fail-with-body -H "Authorization: Bearer $TOWN_KEY" "$SERVER/api/v1/$TOWN/$@"; }

link() { town devices --json "{\"name\": \"$1\"}" | jq -r .link; }

sensor_link() { sbfweb add_sensor town Depot "$1" --crowd 2000; }

# Repeats a command until it succeeds.
soon() {
  local deadline=$((SECONDS + 90))
  until eval "$1" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || { echo "Gave up waiting for: $1" >&2; return 1; }
    sleep 0.2
  done
}

at_depot() {
  soon "town 'hits?limit=1000' | jq -e '.results | any(.device.name == \"$1\" and .area.name == \"Depot\")'"
}

is_up() { soon "curl -f http://127.0.0.1:$PORT/healthz"; }

# Plays a tracker app for each address that a bridge has printed.
track() {
  local form='http://127.0.0.1:[0-9]*/[^[:space:]]\+'
  soon "test \$(grep -c '$form' out) = $1"
  for address in $(grep -o "$form" out); do curl -fsS "$address?lat=50.8467&lon=4.3525"; done
}

gpsd_at_depot() {
  python -c '
import socket, sys, time
peer, _ = socket.create_server(("127.0.0.1", int(sys.argv[1]))).accept()
while not peer.sendall(b"""{"class": "TPV", "mode": 3, "lat": 50.8467, "lon": 4.3525}\n"""):
    time.sleep(0.5)' "$PORT" 2>/dev/null
}

install_client() { npm install --offline --no-audit --no-fund "$CHECKOUT/frontend/client"; }

on_terminal() { python -c 'import pty, sys; pty.spawn(sys.argv[1:])' "$@" | tr -d '\r'; }

# Whether its input holds each line of the example.
shows_example() { cat >shown; ! grep -vFxf shown example || { cat shown >&2; false; }; }
