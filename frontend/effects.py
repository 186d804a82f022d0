"""What a set's settings mean, in plain words."""

import shapely

from areas.catalog.cells import forecast
from areas.catalog.models import AreaSet
from areas.catalog.sets import check_set
from areas.common.errors import Refusal
from areas.common.words import duration, megabytes
from areas.devices.consent import awaiting_consent
from protocol.errors import ProtocolError

_SOME_LATITUDE = 45


def effect_of(area_set: AreaSet) -> dict[str, str]:
    """Sentences by where they are shown. The settings need not be saved."""
    try:
        effect, problem = _size(area_set), ""
    except (Refusal, ProtocolError) as error:
        effect, problem = "", str(error)
    return {"effect": effect, "problem": problem, "consent": consent_warning(area_set)}


def consent_warning(area_set: AreaSet) -> str:
    stored = AreaSet.objects.filter(pk=area_set.pk).first()
    if stored is None:
        return ""
    count = awaiting_consent(area_set).exclude(pk__in=awaiting_consent(stored)).count()
    if not count:
        return ""
    owners = "The owner of 1 device" if count == 1 else f"The owners of {count:,} devices"
    return (
        f"{owners} must consent to this change. Until then such a device answers the old filter, "
        "which misses later edits and stops working after the grace period."
    )


def _size(area_set: AreaSet) -> str:
    first = area_set.areas.first() if area_set.pk else None
    lat = shapely.geometry.shape(first.geometry).centroid.y if first else _SOME_LATITUDE
    width, height = area_set.grid.metres(lat)
    if first:
        where, cells, what = "where your areas are", check_set(area_set), "Your areas cover"
    else:
        where, what = f"at latitude {_SOME_LATITUDE}°", "One square kilometre covers about"
        cells = max(1, round(1e6 / (width * height)))
    expected = forecast(area_set, cells)
    return (
        f"A cell is {width:,.0f} m by {height:,.0f} m {where}. {what} {cells:,} "
        f"cell{'s' * (cells != 1)}: a download of {megabytes(expected.bytes)} for each device, "
        f"and about {duration(expected.seconds)} to build."
    )
