import csv
import io
import re
import time

import pytest
from django.contrib.sessions.models import Session
from django.core.management import CommandError
from django.utils import timezone

from areas.accounts.models import ApiKey
from areas.devices import enrolment
from tests.world import enrolled, run


def links_in(text):
    return dict(list(csv.reader(io.StringIO(text)))[1:])


def enrol(link):
    return enrolment.enrol_device(link.partition("#")[2])[0]


def secret_on(page):
    return "".join(re.findall(r'id="secret" readonly value="(.*?)"', page.text))


def test_forty_pasted_names_give_a_sheet_of_links_that_enrol(area_set, as_role):
    editor, names = as_role("editor"), [f"Van {number}" for number in range(1, 41)]
    pasted = {"names": "\r\n".join(reversed(names)), "group": "North"}
    sheet = editor.post(f"/sets/{area_set.pk}/devices/add", pasted).url
    assert re.findall('QR code for (.*?)"', editor.get(sheet).text) == names
    links = links_in(editor.get(sheet + "?csv").getvalue().decode("utf-8-sig"))
    van = enrol(links["Van 7"])
    assert (van.name, van.group.name) == ("Van 7", "North")
    assert editor.get(sheet).text.count("QR code for") == 39


def test_one_bad_name_adds_nothing_and_each_fault_is_named(area_set, tmp_path):
    enrolled(area_set, "Van 2")
    (file := tmp_path / "vans.csv").write_text("name,group\nVan 1,A\nVan 2,A\nVan 1,B\n,B\n")
    faults = "Line 3: .* already has .*\nLine 4: .* repeats line 2.*\nLine 5: The name is missing"
    with pytest.raises(CommandError, match=faults):
        run("add_devices", area_set.name, file)
    assert (area_set.devices.count(), area_set.groups.count()) == (1, 0)


def test_the_command_prints_name_and_link_with_names_as_text(area_set, tmp_path):
    (file := tmp_path / "vans.csv").write_text("name,group\n=cmd,north\nVan 1,North\nVan 2,\n")
    printed = run("add_devices", area_set.name, file, "--group", "Spare")
    assert printed.startswith("name,link\n'=cmd,http")
    groups = [enrol(link).group.name for link in links_in(printed).values()]
    assert groups == ["north", "north", "Spare"]


def test_only_links_that_expired_unused_are_renewed(area_set, as_role):
    editor, van = as_role("editor"), enrolled(area_set, "van")
    enrolment.new_link(van.device)
    enrolment.add_device(area_set, "old")
    area_set.devices.update(code_expires_at=timezone.now())
    _, fresh = enrolment.add_device(area_set, "fresh")
    sheet = editor.post(f"/sets/{area_set.pk}/devices/links").url
    links = links_in(editor.get(sheet + "?csv").getvalue().decode("utf-8-sig"))
    assert [enrol(link).name for link in [*links.values(), fresh]] == ["old", "fresh"]


@pytest.mark.parametrize("page", ["/sets/{}/devices", "/relays", "/keys"])
def test_a_new_secret_survives_a_reload_in_this_browser_only(area_set, as_role, page, monkeypatch):
    admin, fields = as_role("admin"), {"name": "new", "url": "https://relay.example.org"}
    shown = admin.post(page.format(area_set.pk), fields).url
    secret = secret_on(admin.get(shown))
    assert len(secret) > 40
    assert secret_on(admin.get(shown)) == secret
    assert secret[-30:] not in shown + str([row.get_decoded() for row in Session.objects.all()])
    assert ApiKey.objects.count() + area_set.devices.count() <= 1

    key = admin.cookies.pop("handover").value
    assert secret_on(admin.get(shown)) == ""
    admin.cookies["handover"], later = key, time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)
    assert secret_on(admin.get(shown)) == ""
