"""A stand-in for Nominatim on loopback."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

DEPOT = {
    "licence": "Data © OpenStreetMap contributors, ODbL 1.0.",
    "lat": "50.8467",
    "lon": "4.3525",
    "display_name": "12, Rue du Dépôt, Bruxelles, 1000, België",
    "boundingbox": ["50.8466", "50.8468", "4.3524", "4.3526"],
}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mock = self.server
        mock.asked.append(dict(parse_qsl(urlsplit(self.path).query)))
        mock.times.append(time.monotonic())
        mock.headers = self.headers
        body = mock.reply if isinstance(mock.reply, bytes) else json.dumps(mock.reply).encode()
        with suppress(OSError):
            self.send_response(mock.status)
            self.send_header("Location", mock.url)
            self.end_headers()
            while mock.drips:
                self.wfile.write(b" ")
                time.sleep(0.02)
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def nominatim():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as mock:
        mock.url = f"http://127.0.0.1:{mock.server_port}/search"
        mock.asked, mock.times, mock.status, mock.reply, mock.drips = [], [], 200, [DEPOT], False
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield mock
        finally:
            mock.drips = False
            mock.shutdown()
