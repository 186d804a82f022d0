"""Simulated devices that stroll from one of a set's areas to another."""

import random
from collections.abc import Iterator

import numpy as np

from areas.catalog.models import AreaSet
from areas.devices.models import Relay
from protocol import coverage
from sbfweb.demo import devices
from sbfweb.demo.devices import Position
from sbfweb.demo.relay import NAME as RELAY_NAME

_STRIDE_DEGREES = 0.003


def start(
    area_set: AreaSet, count: int, relayed: bool, url: str, witness: str | None = None
) -> None:
    if not (count and (places := _places(area_set))):
        return
    relay = Relay.objects.filter(name=RELAY_NAME, revoked_at=None).first()
    is_relayed = relayed and not area_set.protocol_suite.is_tiled
    for number in range(1, count + 1):
        behind = relay if is_relayed and number == count else None
        if folder := devices.enrolled(
            area_set, f"Simulated {number}", url, behind, witness=witness
        ):
            devices.keep_reporting(folder, tour(places).__next__)


def tour(places: list[Position]) -> Iterator[Position]:
    """Lingers at a place, walks straight to another, and so on for ever."""
    here = random.choice(places)
    while True:
        yield from [here] * random.randint(3, 9)
        there = random.choice(places)
        strides = int(np.hypot(here[0] - there[0], here[1] - there[1]) / _STRIDE_DEGREES)
        yield from map(tuple, np.linspace(here, there, min(strides, 20) + 2)[1:-1].tolist())
        here = there


def _places(area_set: AreaSet) -> list[Position]:
    outlines = (coverage.footprint(area_set.grid, area.shape) for area in area_set.areas.all())
    return [(point.y, point.x) for point in (item.representative_point() for item in outlines)]
