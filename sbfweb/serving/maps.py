"""The map's background, and the policy that lets pages load it. The witness uses this too."""

import os
from typing import Any
from urllib.parse import urlsplit

from csp.constants import NONCE, NONE, SELF


def tile_url() -> str:
    return os.environ.get("SBFWEB_TILE_URL", "https://tile.openstreetmap.org/{z}/{x}/{y}.png")


def tile_attribution() -> str:
    return os.environ.get(
        "SBFWEB_TILE_ATTRIBUTION",
        '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
    )


def leaflet_config(url: str) -> dict[str, Any]:
    options = {
        "attribution": tile_attribution(),
        "referrerPolicy": "strict-origin",  # OpenStreetMap refuses requests without a referrer
    }
    return {
        "TILES": [("Map", url, options)] if url else [],
        "DEFAULT_CENTER": (30, 0),
        "DEFAULT_ZOOM": 2,
        "MIN_ZOOM": 1,
        "MAX_ZOOM": 19,
        "RESET_VIEW": False,
        "SPATIAL_EXTENT": (-540, -90, 540, 90),  # room for areas across the antimeridian
    }


def content_security_policy(url: str) -> dict[str, Any]:
    tiles = urlsplit(url.replace("{s}", "*"))
    origins = [f"{tiles.scheme or 'https'}://{tiles.netloc}"] if tiles.netloc else []
    return {
        "DIRECTIVES": {
            "default-src": [NONE],
            "script-src": [SELF, NONCE],
            "style-src": [SELF],
            "img-src": [SELF, "data:", *origins],
            "connect-src": [SELF],
            "worker-src": [SELF],
            "form-action": [SELF],
            "base-uri": [NONE],
            "frame-ancestors": [NONE],
        }
    }
