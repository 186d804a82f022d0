"""The demo's sets and login. What an earlier run made, or its user changed, is left alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files

from django.conf import settings
from django.db import transaction

from areas.accounts.models import Role, User
from areas.catalog.models import AreaSet
from areas.common.secret_files import read_or_create
from areas.imports import plans
from areas.imports.features import Options
from sbfweb.demo import fleet, history, rota, visitors

USERNAME = "demo"
_SHARED_SETTINGS = {"report_interval": 3, "time_zone": rota.ZONE.key}


@dataclass(frozen=True)
class Sample:
    name: str
    file: str
    suite: str
    overlaps: str = "priority"
    settings: Mapping[str, object] = field(default_factory=dict)
    """Fields of the set, beside those that all samples share."""
    extras: tuple[Callable[[AreaSet], None], ...] = ()
    """Each adds something to the new set, in the transaction that makes it."""
    walkers: int = 0
    relayed: bool = False
    """Whether its last walker reports through the relay, which a tiled set cannot have."""


def _publish_areas(area_set: AreaSet) -> None:
    area_set.areas.update(public=True)


FLEET = Sample(
    "Belgian depots", "depots.geojson", "tiled-curve", settings=fleet.SETTINGS, extras=(fleet.plan,)
)
WITNESSED = Sample("Heysel (witnessed)", "heysel.geojson", "tiled-curve", walkers=2)
SAMPLES = (
    FLEET,
    Sample(
        "Brussels",
        "brussels.geojson",
        "tiled-curve",
        overlaps="all",
        settings={"geocookies": True},
        extras=(visitors.simulate, _publish_areas),
        walkers=5,
    ),
    Sample("Heysel (classic)", "heysel.geojson", "classic-paillier", walkers=2, relayed=True),
)


def seed() -> list[str]:
    """Returns the lines that tell how to log in."""
    for sample in (*SAMPLES, WITNESSED):
        if not AreaSet.objects.filter(name=sample.name).exists():
            _load(sample)
    history.make_room(AreaSet.objects.get(name=FLEET.name))
    password = demo_password()
    user = User.objects.filter(username=USERNAME).first()
    user = user or User.objects.create_user(USERNAME, password, Role.ADMIN)
    shown = password if user.check_password(password) else "(the one that you set)"
    return [f"  Username: {USERNAME}", f"  Password: {shown}"]


def demo_password() -> str:
    return read_or_create(settings.DATA_DIR / "demo-password", random_bytes=12)


def _load(sample: Sample) -> None:
    data = files("sbfweb.demo").joinpath(sample.file).read_bytes()
    options = Options(suite=sample.suite, overlaps=sample.overlaps)
    plan = plans.prepare(sample.name, data, sample.file, options)
    with transaction.atomic():
        area_set = plans.apply(plan)
        for name, value in {**_SHARED_SETTINGS, **sample.settings}.items():
            setattr(area_set, name, value)
        area_set.save()
        for add in sample.extras:
            add(area_set)
