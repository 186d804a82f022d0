import json
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from areas.accounts.models import User
from areas.audits import audit_jobs, auditing, tasks
from areas.audits.auditing import Choices
from areas.audits.models import Audit
from tests.world import add_area, publish, run


@pytest.fixture
def classic(area_set):
    area_set.suite = "classic-paillier"
    area_set.save()
    return area_set


def log_in(client, role):
    client.force_login(User.objects.create_user(role, "a long test phrase", role))


def test_command_audits_before_any_filter_is_built(classic):
    options = ["-m", "64", "-k", "3", "--region", "50.85", "4.35", "50.87", "4.38"]
    found = json.loads(run("audit", "city", "--json", *options))
    assert (found["slots"], found["hashes"], found["version"]) == (64, 3, None)
    assert (found["inside_cells"], found["outside_cells"]) == (2, 20 * 30 - 2)
    assert 0 <= found["outside_unique"] <= 1
    assert "False positives" in run("audit", "city")


def test_audit_measures_the_published_filter_and_keeps_its_salt_out(classic):
    salt = bytes(publish(classic).salt)
    text = run("audit", "city", "--json")
    assert json.loads(text)["version"] == 1
    assert text == run("audit", "city", "--json")
    assert salt.hex() not in text
    assert "salt" not in text
    add_area(classic, "Pond", (50.8555, 4.3555))
    assert json.loads(run("audit", "city", "--json"))["version"] is None


def test_sealed_command_lists_the_smallest_areas(area_set):
    found = json.loads(run("audit", "city", "--json"))
    assert (found["outside_unique"], found["inside_unique"]) == (0, 1)
    assert "1  Zoo" in run("audit", "city")
    with pytest.raises(CommandError, match="sealed set has no choice of slots"):
        run("audit", "city", "-m", 64)


def test_command_refuses_bad_sizes_and_an_empty_set(classic):
    with pytest.raises(CommandError, match="between 1 and 32"):
        run("audit", "city", "-k", 0)
    classic.areas.all().delete()
    with pytest.raises(CommandError, match="no areas"):
        run("audit", "city")


def test_task_run_twice_audits_once(classic):
    audit = audit_jobs.request_audit(classic, Choices())
    tasks.run(audit.pk)
    tasks.run(audit.pk)
    audit.refresh_from_db()
    assert (audit.state, audit.attempts, audit.findings["cells"]) == ("done", 1, 2)


def test_sweep_finishes_a_dead_workers_audit_but_not_a_live_ones(classic, monkeypatch):
    monkeypatch.setattr(tasks, "wake", lambda _, audit_id: tasks.run(audit_id))
    audit_jobs.request_audit(classic, Choices())
    for seconds, state in ((60, "running"), (-1, "done")):
        lease = timezone.now() + timedelta(seconds=seconds)
        Audit.objects.update(state="running", attempts=1, leased_until=lease)
        tasks.sweep()
        assert Audit.objects.get().state == state


def test_audit_that_kills_workers_fails_with_a_reason(classic):
    audit = audit_jobs.request_audit(classic, Choices())
    Audit.objects.update(attempts=Audit.MOST_ATTEMPTS)
    tasks.run(audit.pk)
    assert "smaller region" in Audit.objects.get(state="failed").error


def test_newer_request_stops_a_running_audit(classic, monkeypatch):
    def interrupted(area_set, choices, progress):
        audit_jobs.request_audit(classic, Choices(hash_count=2))
        progress(0.5)
        pytest.fail("The older audit went on.")

    monkeypatch.setattr(auditing, "audit", interrupted)
    tasks.run(audit_jobs.request_audit(classic, Choices()).pk)
    assert list(Audit.objects.values_list("state", "hash_count")) == [("queued", 2)]


def test_viewer_sees_an_audit_but_cannot_start_one(classic, client):
    tasks.run(audit_jobs.request_audit(classic, Choices()).pk)
    log_in(client, "viewer")
    page = client.get(f"/sets/{classic.pk}/audit").text
    assert "singled out" in page
    assert "Run audit" not in page
    assert client.post(f"/sets/{classic.pk}/audit").status_code == 403
    assert Audit.objects.count() == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"south": 50}, "all four edges"),
        ({"south": 40, "west": 0, "north": 50, "east": 10}, "an audit takes 16,000,000"),
        ({"hashes": 33}, "less than or equal to 32"),
    ],
)
def test_page_refuses_bad_choices_before_queueing(classic, client, fields, message):
    log_in(client, "editor")
    assert message in client.post(f"/sets/{classic.pk}/audit", fields).text
    assert not Audit.objects.exists()


def test_sealed_page_pages_and_searches_many_areas(area_set, client):
    for n in range(40):
        add_area(area_set, f"Stop {n}", (51.0005 + n / 100, 4.0005))
    log_in(client, "viewer")
    url = f"/sets/{area_set.pk}/audit"
    assert "Stop 39" not in client.get(url).text
    assert "Stop 39" in client.get(url, {"page": 2}).text
    assert "Stop 39" in client.get(url, {"q": "STOP 3"}).text
