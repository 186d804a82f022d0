"""Pages describe what devices answer, whatever the settings say."""

import html
import io
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.core.management import call_command
from django.utils import timezone
from django.utils.html import strip_tags

from areas.audits import audit_jobs
from areas.audits.auditing import Choices
from areas.catalog.models import AreaSet
from areas.devices import enrolment
from areas.devices.models import Device, Witnessing
from areas.filters import cleanup
from areas.filters.in_force import InForce
from areas.filters.models import Contents, Filter
from areas.joining import admission, links
from areas.presence.decryption import read_pending
from areas.witnesses import actions
from tests.frontend.conftest import as_role  # noqa: F401
from tests.witnesses.played import PlayedWitness
from tests.world import OUTSIDE, ZOO, add_area, around, enrolled, publish, report

SINGLE, AGAIN = "cover a single cell", "must enrol again"


@pytest.fixture
def read(as_role, area_set):  # noqa: F811
    viewer = as_role("viewer")

    def words(page, of=area_set):
        response = viewer.get(f"/sets/{of.pk}/{page}")
        assert response.status_code == 200
        if page == "live.json":
            return (response.json()["problem"] or {"text": ""})["text"]
        return " ".join(html.unescape(strip_tags(response.text.partition("<main")[2])).split())

    words.viewer = viewer
    return words


def change(area_set, **settings):
    AreaSet.objects.filter(pk=area_set.pk).update(**settings)
    area_set.refresh_from_db()
    return publish(area_set)


def answer(device, stored):
    assert device.send(report(stored, ZOO)).status_code == 202
    read_pending()


def who(area_set):
    rows = InForce(AreaSet.objects.get(pk=area_set.pk)).answered
    return [(row.filter.version, row.reason, row.devices) for row in rows]


def must_enrol(area_set):
    return [each.name for each in InForce(AreaSet.objects.get(pk=area_set.pk)).must_enrol()]


def test_phones_that_still_send_classic_reports_are_counted_until_they_cannot(read):
    old = AreaSet.objects.create(name="old", suite="classic-paillier", slot_count=8, hash_count=2)
    add_area(old, "Zoo", ZOO)
    classic = publish(old)
    audit_jobs.run(audit_jobs.request_audit(old, Choices()).pk)
    bus, tram, _ = (enrolled(old, name) for name in ("bus", "tram", "unheard"))
    answer(bus, classic)
    answer(tram, change(old, suite="tiled-curve", slot_count=None, hash_count=None))

    assert who(old) == [(2, "follows", 1), (1, "must consent", 2)]
    for page in ("audit", "privacy", "privacy/encryption", "settings", "filters", "devices"):
        assert "2 devices still send classic reports" in read(page, old), page
    assert "never its position" not in read("devices", old)
    assert "exact cell of 2 devices" in read("audit", old)
    assert "Your audit of those areas found" in read("audit", old)
    assert "You learn which area a device is in" not in read("audit", old)
    assert "often give away where it is" in read(f"devices/{bus.device.pk}", old)
    assert "give away" not in read(f"devices/{tram.device.pk}", old)
    for command in ("audit", "status"):
        call_command(command, "old", "--json", stdout=io.StringIO(), stderr=(said := io.StringIO()))
        assert "2 devices still send classic reports" in said.getvalue()

    old.filters.filter(version=1).update(replaced_at=timezone.now() - timedelta(days=8))
    assert "classic reports" not in read("audit", old)
    assert "They cannot report" in read("privacy", old)
    cleanup.destroy_key(classic)
    assert not Contents.objects.filter(filter=classic).exists()


def test_a_refused_edit_and_an_unsigned_interval_are_not_described_as_in_force(
    area_set, witness, signed, van, read
):
    area_set.areas.filter(name="Zoo").delete()
    area_set.areas.update(name="Estate", geometry=around(OUTSIDE, 0.01))
    change(area_set, report_interval=5, cell_size=0.002)
    witness.decide(area_set, False, "No.")

    audit, privacy, latest = read("audit"), read("privacy"), read("audit?version=latest")
    assert f"2 areas {SINGLE}" in audit and "Zoo a position" in audit and "Estate" not in audit
    assert "small squares 111 m tall" in audit
    assert "Which of your 2 areas a device is in, or that it is in none, every minute." in privacy
    assert "Estate" in latest and "no device answers yet" in latest and SINGLE not in latest
    for page in ("audit", "privacy", "settings", "privacy/encryption"):
        assert "not in force, as The council has refused them" in read(page), page
        assert "not consented" not in read(page)
    assert "every 60 s" in read(f"devices/{van.device.pk}")
    assert enrolled(area_set, "late").device.cell_size == 0.001
    area_set.areas.all().delete()
    assert SINGLE in read("audit")


def test_a_device_that_checks_no_witness_is_said_to_follow_the_unsigned_interval(
    area_set, van, signed, read
):
    change(area_set, report_interval=5)
    assert "The 1 that checks no witness reports every 5 s." in read("privacy")
    actions.detach(area_set, confirmed=True)
    assert must_enrol(area_set) == []


def test_an_older_filter_keeps_its_areas_while_a_device_answers_it(area_set, signed, van, read):
    answer(van, signed)
    actions.detach(area_set, confirmed=True)
    area_set.areas.update(name="Estate", geometry=around(OUTSIDE, 0.01))
    publish(area_set)
    assert "amounts to a position" in read("audit") and SINGLE not in read("audit")
    assert "Zoo a position" in read("audit?version=1")


def test_a_withdrawal_is_shown_with_its_reason_and_the_day_while_changes_wait(
    area_set, witness, signed, read
):
    change(area_set, report_interval=30)
    witness.decide(area_set, False, "The agreement ended.", signed.proposal)
    for seconds in range(1, 8):  # more than the proposals that are kept
        change(area_set, report_interval=seconds)
    end = signed.signed_until
    for page in ("privacy/witness", "privacy", "filters", "areas", "live.json"):
        said = read(page)
        assert "withdrawn its approval of city: “The agreement ended.”" in said, page
        assert f"stop reporting on {end.day} {end:%b %Y}" in said
        assert "Waiting for The council to approve" in said
    assert "The agreement ended." in read.viewer.get(f"/sets/{area_set.pk}/devices").text
    witness.see_through(area_set)
    assert "withdrawn" not in read.viewer.get(f"/sets/{area_set.pk}/privacy").text


def test_devices_are_marked_from_the_witnesss_removal_until_they_have_enrolled_again(
    area_set, signed, van, read
):
    poster = links.add_link(area_set, name="Poster", needs_approval=True)[0]
    admission.join(poster, "guest")
    unchecking = enrolled(area_set, "tag")
    actions.detach(area_set, confirmed=True)
    admission.approve(area_set, [admission.waiting(area_set).get().pk])
    answer(unchecking, publish(area_set))
    enrolled(area_set, "newcomer")

    assert must_enrol(area_set) == ["guest", "van"]
    assert who(area_set) == [(2, "follows", 2), (1, AGAIN, 2)]
    for page in ("devices", "privacy", "privacy/witness", "live.json"):
        assert f"2 devices {AGAIN}" in read(page), page
    listed = read("devices?state=must+enrol+again")
    assert f"van enrolled, no report yet {AGAIN}" in listed and "newcomer" not in listed
    link = enrolment.new_link(van.device)
    assert AGAIN in read(f"devices/{van.device.pk}")
    enrolment.enrol_device(link.partition("#")[2])
    assert AGAIN not in read(f"devices/{van.device.pk}")
    assert must_enrol(area_set) == ["guest"]


def test_another_witness_counts_at_once_and_another_audience_once_it_is_signed(
    area_set, witness, signed, van, read
):
    actions.attach(area_set, PlayedWitness("Another").row, "Our drivers", confirmed=True)
    assert "once the witness has signed the areas" in read("devices")
    actions.attach(area_set, witness.row, "Our drivers", confirmed=True)
    witness.see_through(area_set)
    actions.attach(area_set, witness.row, "Pallets", confirmed=True)
    assert must_enrol(area_set) == []
    witness.see_through(area_set)
    assert must_enrol(area_set) == ["van"]


def test_a_device_that_goes_on_with_an_old_filter_for_its_own_reasons_is_counted_there(
    area_set, witness, signed, van
):
    add_area(area_set, "Home", OUTSIDE)
    newer = witness.see_through(area_set)
    answer(van, signed)
    assert who(area_set) == [(newer.version, "follows", 1)]
    Device.objects.update(last_report_at=timezone.now() + timedelta(hours=1))
    assert who(area_set) == [(1, "lags", 1)]


def test_what_release_0_2_0_stored_gets_its_pins_and_its_withdrawal(
    area_set, witness, signed, van, read
):
    earlier = Device.objects.create(area_set=area_set, name="invited")
    change(area_set, report_interval=5)
    witness.decide(area_set, False, "Ended.", signed.proposal)
    Contents.objects.all().delete()
    Filter.objects.update(pin="", pinned_until=None, least_interval=None, max_accuracy=None)
    Device.objects.update(pin="")
    Witnessing.objects.update(withdrawn=False, reason="")
    import_module("areas.filters.migrations.0006_earlier_pins").fill(apps, None)

    assert dict(Device.objects.values_list("pk", "pin")) == {
        van.device.pk: signed.pin,
        earlier.pk: "",
    }
    assert "“Ended.”" in read("privacy") and "in none, every minute" in read("privacy")
    assert "Zoo a position" in read("audit")


def test_an_area_moves_for_a_device_only_once_the_witness_has_approved(
    area_set, witness, signed, van
):
    AreaSet.objects.update(exit_delay=0)
    answer(van, signed)
    area_set.areas.filter(name="Zoo").update(geometry=around(OUTSIDE))
    publish(area_set)
    assert witness.sign(area_set).status_code == 204  # the approved areas, anew
    answer(van, area_set.filters.current())
    answer(van, witness.see_through(area_set))
    assert list(area_set.events.order_by("pk").values_list("reason", flat=True)) == ["", "moved"]
