"""What a witnessed set proposes, builds and publishes."""

from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone
from nacl.signing import SigningKey

from areas.catalog import sets
from areas.catalog.models import AreaSet
from areas.deletion.sets import delete_set
from areas.filters import cleanup, scheduling
from areas.filters.models import Build, Filter, Proposal
from areas.filters.status import progress_of
from areas.presence.decryption import read_pending
from areas.witnesses import actions
from protocol.core import proposals
from sbfweb.upkeep.renumbering import renumber
from tests.world import OUTSIDE, PARK, ZOO, add_area, outcomes, problem, publish, report, run


def rebuild(area_set):
    scheduling.request_build(area_set.pk, Build.Cause.SCHEDULE)
    return publish(area_set)


def change(area_set, **settings):
    for name, value in settings.items():
        setattr(area_set, name, value)
    sets.save_set(area_set)
    publish(area_set)


def read(van, stored, *positions):
    van.send(*(report(stored, position) for position in positions))
    read_pending()
    return outcomes()[-len(positions) :]


def test_nothing_is_published_until_it_is_approved_and_signed(area_set, witness, van):
    assert publish(area_set) is None
    assert witness.proposal(area_set).request == proposals.Request(
        "city", "Our drivers", 60, 100, ("Zoo", "Park")
    )
    assert (witness.sees(area_set)["filter"], progress_of(area_set).state) == (None, "waiting")
    witness.decide(area_set)
    assert area_set.builds.get(state="queued").due_at <= timezone.now()
    assert (publish(area_set), progress_of(area_set).state) == (None, "unsigned")
    assert van.get("/api/v1/device/filters/1").status_code == 404

    assert witness.sign(area_set).status_code == 204
    stored = area_set.filters.current()
    assert (stored.seed, stored.cell_count, progress_of(area_set).state) == (None, 2, "ready")
    assert read(van, stored, ZOO, PARK, OUTSIDE) == ["Zoo", "Park", None]


def test_rebuilds_keep_to_the_approved_areas_while_an_edit_is_refused(
    area_set, witness, signed, van
):
    add_area(area_set, "Home", OUTSIDE)
    publish(area_set)
    witness.decide(area_set, False, "Not homes.")
    witness.sign(area_set)
    rebuild(area_set)
    witness.sign(area_set)
    stored = area_set.filters.current()
    assert stored.version == 3
    assert read(van, stored, ZOO, OUTSIDE) == ["Zoo", None]
    assert "Not homes." in progress_of(area_set).message


def test_a_slow_witness_sees_each_edit_and_can_still_sign_what_it_began(area_set, witness, signed):
    rebuild(area_set)
    offer = witness.sees(area_set)["filter"]
    add_area(area_set, "Home", OUTSIDE)
    publish(area_set)
    assert witness.proposal(area_set).request.answers == ("Zoo", "Park", "Home")
    assert witness.sees(area_set)["filter"] == offer
    assert scheduling.next_scheduled(area_set) is None
    assert witness.sign(area_set).status_code == 204


@pytest.mark.parametrize("terms", [{"name": "town"}, {"report_interval": 59}, {"max_accuracy": 50}])
def test_a_change_of_terms_needs_a_review(area_set, witness, signed, terms):
    change(area_set, **terms)
    assert witness.sees(area_set)["decision"] == "waiting"


def test_another_audience_or_area_name_needs_a_review(area_set, witness, signed):
    area_set.areas.filter(name="Zoo").update(name="Depot")
    actions.attach(area_set, witness.row, "Pallets", confirmed=True)
    publish(area_set)
    asked = witness.proposal(area_set).request
    assert (asked.audience, asked.answers) == ("Pallets", ("Depot", "Park"))


def test_a_longer_interval_a_colour_or_a_priority_needs_none(area_set, witness, signed):
    area_set.areas.filter(name="Zoo").update(colour="#000000", priority=5)
    change(area_set, report_interval=600)
    assert witness.sees(area_set)["decision"] == "approved"


def test_a_return_to_earlier_areas_waits_again(area_set, witness, signed):
    home = add_area(area_set, "Home", OUTSIDE)
    witness.see_through(area_set)
    home.delete()
    publish(area_set)
    seen = witness.sees(area_set)
    assert (seen["proposal"], seen["decision"]) == (signed.proposal, "waiting")


def test_overlaps_are_named_from_their_areas_and_hidden_areas_are_left_out(area_set, witness):
    add_area(area_set, "Cafe", ZOO)
    add_area(area_set, "park", OUTSIDE)
    change(area_set, overlaps="all")
    assert witness.proposal(area_set).request.answers == ("Zoo + Cafe", "Park", "park (3)")


def test_a_set_without_areas_can_be_signed(area_set, witness):
    area_set.areas.all().delete()
    assert witness.see_through(area_set).cell_count == 0


def test_an_area_that_is_drawn_again_while_a_filter_waits_is_still_hit(
    area_set, witness, signed, van
):
    rebuild(area_set)
    area_set.areas.filter(name="Park").delete()
    add_area(area_set, "Park", PARK)
    publish(area_set)
    witness.sign(area_set)
    publish(area_set)
    witness.sign(area_set)
    assert read(van, area_set.filters.current(), PARK) == ["Park"]


def test_areas_that_cannot_be_proposed_do_not_stop_the_renewals(
    area_set, witness, signed, monkeypatch
):
    monkeypatch.setattr(proposals, "MOST_ANSWERS", 2)
    add_area(area_set, "Home", OUTSIDE)
    publish(area_set)
    assert witness.sign(area_set).status_code == 204
    assert "cannot be shown to The council" in progress_of(area_set).message


def test_a_withdrawn_approval_ends_the_builds_and_no_version_is_offered_twice(
    area_set, witness, signed, django_capture_on_commit_callbacks
):
    rebuild(area_set)
    dropped = area_set.filters.unsigned()
    with django_capture_on_commit_callbacks(execute=True):
        witness.decide(area_set, False)
    assert publish(area_set) == signed
    assert witness.sees(area_set)["filter"] is None
    assert not default_storage.exists(dropped.file)
    assert scheduling.next_scheduled(area_set) > timezone.now()
    assert witness.see_through(area_set).version == 3


def test_an_approval_of_a_proposal_that_was_lost_leaves_none(area_set, witness, signed):
    assert witness.decide(area_set, digest="0" * 64).status_code == 204
    seen = witness.sees(area_set)
    assert (seen["approved"], seen["decision"]) == (None, "waiting")


def test_a_repeated_answer_changes_nothing(area_set, witness, signed):
    builds = area_set.builds.count()
    assert witness.decide(area_set).status_code == 204
    assert witness.answer(area_set, version=1, statement="AAAA").status_code == 204
    assert area_set.builds.count() == builds
    assert bytes(area_set.filters.current().statement) == bytes(signed.statement)


def test_versions_go_on_past_the_witnesss_last_but_it_cannot_spin_the_workers(
    area_set, witness, signed
):
    rebuild(area_set)
    assert witness.answer(area_set, version=2, refused="x", last_version=2**31).status_code == 400
    witness.answer(area_set, version=2, refused="Signed before.", last_version=40)
    publish(area_set)
    assert witness.sees(area_set)["filter"]["version"] == 41
    witness.answer(area_set, version=41, refused="Again.", last_version=41)
    assert publish(area_set) == signed
    assert "would not sign filter 41: “Again.”" in progress_of(area_set).message
    assert scheduling.next_scheduled(area_set) > timezone.now() + timedelta(seconds=50)


@pytest.mark.parametrize(("days_ahead", "is_followed"), [(1, True), (3, False), (3650, False)])
def test_floor_of_a_witness_restored_under_a_wrong_clock_is_ignored(
    area_set, witness, signed, days_ahead, is_followed
):
    floor = int(timezone.now().timestamp()) - 1_577_836_800 + (1 + days_ahead) * 86_400
    rebuild(area_set)
    assert witness.answer(area_set, version=2, refused="x", last_version=floor).status_code == 204
    assert ("too high to follow" in area_set.builds.get(state="failed").error) != is_followed
    rebuild(area_set)
    assert witness.sees(area_set)["filter"]["version"] == (floor + 1 if is_followed else 3)


def test_a_restore_drops_the_waiting_filter_for_a_far_higher_one(area_set, witness, signed):
    rebuild(area_set)
    renumber()
    publish(area_set)
    assert witness.sees(area_set)["filter"]["version"] > 10**8


@pytest.mark.parametrize(
    "wrong",
    [
        {"key": SigningKey(bytes(32))},
        {"sha256": bytes(32)},
        {"salt_sha256": bytes(32)},
        {"version": 7},
        {"set_id": 10**9},
        {"audience": "Pallets"},
        {"least_interval": 1},
        {"signed_at": 1, "expires_at": 2},
        {"signed_at": 2**52, "expires_at": 2**52 + 1},
    ],
)
def test_a_statement_that_devices_would_refuse_publishes_nothing(area_set, witness, signed, wrong):
    rebuild(area_set)
    assert problem(witness.sign(area_set, **wrong)) == (400, "bad_statement")
    assert area_set.filters.current() == signed


def test_a_reason_is_kept_as_one_bounded_line(area_set, witness, signed):
    witness.decide(area_set, False, "Too\n\x1b[2J\u202esmall " + "x" * 5000)
    reason = area_set.proposals.get().reason
    assert (reason[:15], len(reason)) == ("Too [2J small x", 1000)


def test_a_statement_is_renewed_after_ten_of_its_thirty_days(area_set, signed):
    AreaSet.objects.update(rebuild_interval=366 * 86_400)
    area_set.refresh_from_db()
    wait = scheduling.next_scheduled(area_set) - timezone.now()
    assert abs(wait - timedelta(days=10)) < timedelta(minutes=1)


def test_the_commands_say_what_is_awaited(area_set, witness, tmp_path):
    assert "Waiting for The council to approve" in run("build", "city")
    witness.decide(area_set)
    assert "Waiting for The council to sign filter 1." in run("build", "city")
    assert "Waiting for The council to sign filter 1." in run("build", "city")
    (file := tmp_path / "stops.csv").write_text("name,lat,lon,radius\nStop,50.8,4.3,80\n")
    assert "once The council has approved" in run("import_areas", "city", file)


def test_few_proposals_are_kept_and_they_go_with_their_set(area_set, witness, signed):
    for seconds in range(1, 10):
        change(area_set, report_interval=seconds)
    assert area_set.proposals.count() == 7
    cleanup.remove_orphans()
    assert witness.sign(area_set).status_code == 204
    delete_set(area_set)
    assert not Proposal.objects.exists() and not Filter.objects.exists()


def test_organisation_and_purpose_go_with_the_state_and_leave_the_proposal(
    area_set, witness, signed, monkeypatch
):
    before = witness.sees(area_set)
    AreaSet.objects.update(organisation="Care Ltd", purpose="Pay")
    publish(area_set)
    after = witness.sees(area_set)
    assert (after["organisation"], after["purpose"]) == ("Care Ltd", "Pay")
    assert (after["proposal"], after["decision"]) == (before["proposal"], "approved")
    monkeypatch.setattr("areas.witnesses.state._MOST_BYTES", 100)
    assert after.keys() - witness.sees(area_set).keys() == {"organisation", "purpose"}
