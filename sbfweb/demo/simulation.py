"""The order in which the demo comes to life: the present first, and then the past."""

import threading

from areas.catalog.models import AreaSet
from sbfweb.demo import fleet, history, walkers, witness
from sbfweb.demo.seeding import FLEET, SAMPLES, WITNESSED


def run(url: str) -> None:
    vans = AreaSet.objects.filter(name=FLEET.name).first()
    trackers = fleet.start(vans, url) if vans else []
    for sample in SAMPLES:
        if area_set := AreaSet.objects.filter(name=sample.name).first():
            walkers.start(area_set, sample.walkers, sample.relayed, url)
    threading.Thread(target=_start_witnessed, args=[url], daemon=True).start()
    if vans:
        history.fill_in(vans, trackers)
    threading.Event().wait()


def _start_witnessed(url: str) -> None:
    if area_set := AreaSet.objects.filter(name=WITNESSED.name).first():
        walkers.start(area_set, WITNESSED.walkers, False, url, witness.await_signature(area_set))
