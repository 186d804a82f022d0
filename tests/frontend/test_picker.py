import re
import zlib
from base64 import urlsafe_b64encode

import pytest

from areas.catalog.models import Area
from areas.devices.models import Device
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import ZOO, add_area, around

URL = "https://receiver.test/hook"


@pytest.fixture
def vans(area_set):
    rows = (Device(area_set=area_set, name=f"Van {n}") for n in range(1, 1201))
    return [device.pk for device in Device.objects.bulk_create(rows)]


def sent_by(page, name):
    """What a browser without scripts would send."""
    return re.findall(
        rf'(?:hidden" name="{name}" value="([\d.]+)"|name="{name}" value="(\d+)" checked)', page
    )


def test_more_devices_than_a_form_has_fields_are_chosen_and_kept(as_role, area_set, vans):
    editor, hooks = as_role("editor"), f"/sets/{area_set.pk}/webhooks/"
    editor.post(hooks, {"url": URL, "device_ids": ".".join(map(str, vans[50:]))})
    hook = area_set.webhooks.get()
    assert hook.device_ids == vans[50:]
    page = editor.get(f"{hooks}{hook.pk}/").text
    assert page.count("> Van ") == 100
    values = ["".join(parts) for parts in sent_by(page, "device_ids")]
    assert sorted(map(int, ".".join(values).split("."))) == vans[50:]


def test_a_packed_address_is_read_whole_or_refused(as_role, area_set, vans):
    steps = ".".join([str(vans[0]), *["2"] * 599])
    packed = "z" + urlsafe_b64encode(zlib.compress(steps.encode())).decode().rstrip("=")
    viewer, page = as_role("viewer"), f"/sets/{area_set.pk}/timesheet?device="
    assert viewer.get(page + packed).context["form"].selection().device_ids == vans[::2]
    for damaged in (packed[:-6], "zé", "z", "1..2", "9" * 30):
        assert "not in this set" in viewer.get(page + damaged).text


def test_the_search_finds_what_the_page_leaves_out(as_role, area_set, vans):
    viewer, gone = as_role("viewer"), add_area(area_set, "École 2", ZOO)
    gone.delete()
    here = add_area(area_set, "École 10", ZOO)

    def found(kind, text):
        return viewer.get(f"/sets/{area_set.pk}/choices.json", {"kind": kind, "q": text}).json()

    assert found("device", "1199 VAN")["rows"] == [[vans[1198], "Van 1199"]]
    assert (len(found("device", "van")["rows"]), found("device", "van")["ids"]) == (100, vans)
    assert found("area", "ecole")["ids"] == [here.pk]
    assert found("any-area", "ecole")["rows"] == [
        [here.pk, "École 10"],
        [gone.pk, "École 2 (deleted)"],
    ]


def test_one_of_many_areas_is_chosen_by_search(as_role, area_set, van):
    rows = (Area(area_set=area_set, name=f"Home {n}", geometry=around(ZOO)) for n in range(150))
    last, editor = Area.objects.bulk_create(rows)[-1], as_role("editor")
    url = f"/sets/{area_set.pk}/expectations/"
    assert editor.get(url).text.count("> Home ") == 100
    form = {"by": "08:00", "since": "06:00", "days": ["mon"], "everyone": "True"}
    form |= {"needs": "each", "grace_minutes": 5}
    assert "Choose an area." in editor.post(url, form).text
    editor.post(url, form | {"area_id": last.pk})
    page = editor.get(f"{url}{area_set.expectations.get().pk}/").text
    assert f'name="area_id" value="{last.pk}" checked' in page
