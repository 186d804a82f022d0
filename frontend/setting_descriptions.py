"""What a set's settings mean, in plain words."""

from copy import copy

from areas.catalog import wording
from areas.catalog.cells import LARGE_FILTER_BYTES, forecast, ground_of, stored_forecast
from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from areas.common.words import duration, megabytes
from areas.devices.consent import consent_warning
from protocol.core.suites import SEALED_CURVE, TILED_CURVE
from protocol.errors import ProtocolError

_SOME_LATITUDE = 45
_SQUARE_KILOMETRE_RADIUS = 564


def effect_of(area_set: AreaSet) -> dict[str, str]:
    """Sentences by where they are shown. The settings need not be saved."""
    try:
        words = _size(area_set)
    except (Refusal, ProtocolError) as error:
        words = {"problem": str(error)}
    consent = "\n\n".join(consent_warning(area_set))
    return {"effect": "", "saving": "", "slivers": "", "problem": "", "consent": consent} | words


def suite_advice(area_set: AreaSet, cell_count: int) -> str:
    """Empty unless the filter is large and another suite would make it smaller."""
    if area_set.protocol_suite.is_tiled:
        return ""
    switched = copy(area_set)
    switched.suite, switched.slot_count, switched.hash_count = SEALED_CURVE.name, None, None
    try:
        now, then = forecast(area_set, cell_count), forecast(switched, cell_count)
    except ProtocolError:
        return ""  # the settings do not fit these cells, which the build says itself
    if now.bytes <= LARGE_FILTER_BYTES:
        return ""
    tiles = (
        f"{TILED_CURVE.name} usually makes the smallest download. Choose it under Encryption to "
        "see, before you save, what it saves and which devices must consent or update."
    )
    if now.bytes <= then.bytes:
        return tiles
    return (
        f"Switching to {SEALED_CURVE.name} would cut each device's download from "
        f"{megabytes(now.bytes)} to {megabytes(then.bytes)}, and a build from about "
        f"{duration(now.seconds)} to about {duration(then.seconds)}. "
        f"Enrolled devices follow that switch without being asked. {tiles}"
    )


def _size(area_set: AreaSet) -> dict[str, str]:
    areas = list(area_set.areas.all()) if area_set.pk else []
    what = "Your areas make" if areas else "An area of one square kilometre makes"
    ground = ground_of(area_set, areas or [_square_kilometre()])
    expected = ground.forecast
    effect = (
        f"{what} a download of {megabytes(expected.bytes)} for each device, which takes about "
        f"{duration(expected.seconds)} to encrypt. Edges follow a grid of "
        f"{wording.cell_in_metres(ground)}."
    )
    if not areas:
        return {"effect": effect}
    moves = not AreaSet.objects.filter(pk=area_set.pk, suite=area_set.suite).exists()
    before = stored_forecast(area_set) if moves else None
    saving = (
        wording.comparison(before, expected) if before else suite_advice(area_set, expected.cells)
    )
    return {
        "effect": effect,
        "saving": saving,
        "slivers": wording.sliver_warning(ground, in_metres=True),
    }


def _square_kilometre() -> Area:
    centre = {"type": "Point", "coordinates": [0.0437, _SOME_LATITUDE + 0.0437]}  # off the grid
    return Area(geometry=centre, radius=_SQUARE_KILOMETRE_RADIUS)
