"""What the witness signs, and what it will not."""

import hashlib
import time
from base64 import b64encode

import httpx
import pytest

from areas.common import throttling
from areas.common.errors import Refusal
from sbfweb.witness import approvals, backups, command, journal, signing
from sbfweb.witness.review_summary import briefing
from sbfweb.witness.store import Store
from tests.witness.fake import COLUMNS, ROWS, SEED, SET, digest_of, proposal


@pytest.fixture
def builds(monkeypatch):
    made, rebuild = [], signing.rebuild
    monkeypatch.setattr(signing, "rebuild", lambda *given: made.append(1) or rebuild(*given))
    return made


def test_approved_filter_is_signed_for_thirty_days(world):
    world.approve(ROWS)
    assert world.decisions == [{"proposal": ROWS.digest, "approved": True, "reason": ""}]
    world.answer(ROWS, 3)
    (said,) = world.statements()
    assert (said.origin, said.set_id, said.version) == ("https://provider.test", 7, 3)
    assert (said.name, said.audience, said.least_interval) == ("Vans", "Drivers", 60)
    assert said.sha256.hex() == digest_of(ROWS, 3)
    assert said.expires_at - said.signed_at == 30 * 24 * 3600
    assert world.events() == ["approved", "signed"]


def test_the_providers_word_is_no_approval(world):
    world.propose(ROWS)
    world.sets[SET] |= {"decision": "approved", "approved": ROWS.digest}
    assert "not for the areas that are approved" in world.answer(ROWS, 1)["refused"]
    assert world.sets[SET]["approved"] is None


def test_only_the_last_approval_counts_and_a_return_waits_for_a_person(world):
    world.approve(ROWS)
    world.propose(COLUMNS)
    assert "statement" in world.answer(ROWS, 1)  # an edit waits, and rebuilds go on
    assert briefing(world.store, SET).warnings == []
    world.approve(COLUMNS)
    for back in (ROWS, proposal(name="Under another name")):
        world.propose(back)
        assert "refused" in world.answer(back, 2)
        assert world.set.decision == "waiting"
        assert "a return to areas that you approved" in briefing(world.store, SET).warnings[0]


def test_versions_rise_even_after_a_restart_and_the_sets_disappearance(world):
    world.approve(ROWS)
    world.answer(ROWS, 5)
    world.sets.clear()
    world.tick()
    world.start(world.store.folder)
    world.approve(COLUMNS)
    for version in (4, 5):
        assert world.answer(COLUMNS, version)["last_version"] == 5
    assert "statement" in world.answer(COLUMNS, 6)


def test_lost_reply_gets_the_same_statement_without_a_build(world, builds):
    world.approve(ROWS)
    first = world.answer(ROWS, 1)
    world.start(world.store.folder)
    world.store.set(lifetime=99)
    assert world.answer(ROWS, 1) == first
    assert len(builds) == 1
    assert "refused" in world.answer(ROWS, 1, sha256="0" * 64)


def test_version_is_stored_before_the_statement_leaves(world):
    world.approve(ROWS)
    seen = []

    def look(request):
        seen.append(Store(world.store.folder).find(SET).last_version)
        return httpx.Response(204)

    world.instead["sets/7/statement"] = look
    world.offer(ROWS, 9)
    world.tick()
    assert seen == [9]


def test_approval_withdrawn_during_the_build_stops_the_statement(world, monkeypatch):
    world.approve(ROWS)
    rebuild = signing.rebuild

    def slow(*given):
        approvals.withdraw(Store(world.store.folder), SET, ROWS.digest, "No more.", "a test")
        return rebuild(*given)

    monkeypatch.setattr(signing, "rebuild", slow)
    assert world.answer(ROWS, 1)["last_version"] == 0
    world.tick()
    assert world.decisions[-1] == {"proposal": ROWS.digest, "approved": False, "reason": "No more."}


def test_undelivered_statement_stays_in_after_a_withdrawal(world):
    world.approve(ROWS)
    world.answer(ROWS, 1)
    approvals.refuse(world.store, SET, ROWS.digest, "No more.", "a test")
    assert "refused" in world.answer(ROWS, 1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sha256": "0" * 64}, "not the one that the approved areas"),
        ({"seed": "not base64"}, "not sealed to this witness"),
        ({"seed": b64encode(bytes(80)).decode()}, "not sealed to this witness"),
    ],
)
def test_bad_filter_is_refused_and_logged_once(world, builds, changes, words):
    world.approve(ROWS)
    world.instead["sets/7/statement"] = lambda _: httpx.Response(204)  # and it goes on asking
    world.offer(ROWS, 1, **changes)
    world.tick(5)
    assert len(builds) <= 1
    assert world.events() == ["approved", "refused"]
    del world.instead["sets/7/statement"]
    world.tick()
    assert words in world.answers[0]["refused"]


def test_build_that_crashes_is_a_refusal_and_logs_no_seed(world, monkeypatch, caplog):
    world.approve(ROWS)
    monkeypatch.setattr(signing, "rebuild", lambda tiles, version, seed: int(seed.hex() + "?"))
    assert world.answer(ROWS, 1)["refused"] == "The witness failed to build this filter."
    assert "ValueError" in caplog.text
    assert SEED.hex() not in caplog.text


def test_seed_is_never_written_even_sealed(world):
    world.approve(ROWS)
    world.offer(ROWS, 1)
    sealed = world.sets[SET]["filter"]["seed"].encode()
    world.tick()
    assert world.statements()
    kept = b"".join(path.read_bytes() for path in world.store.folder.iterdir())
    assert not any(form in kept for form in (SEED, SEED.hex().encode(), b64encode(SEED), sealed))


def test_flood_of_bad_filters_is_held_and_other_sets_are_served(world, builds):
    world.approve(ROWS)
    world.approve(COLUMNS, 8)
    world.offer(ROWS, 1, seed="")
    bad = world.sets[SET]["filter"]
    for version in range(1, 60):
        world.sets[SET]["filter"] = bad | {"version": version}
        world.tick()
    assert world.events().count("refused") == 30
    world.offer(COLUMNS, 1, set_id=8)
    world.tick(2)
    assert [said.set_id for said in world.statements()] == [8]


def test_good_filters_cannot_fill_the_log(world, monkeypatch):
    monkeypatch.setattr(signing, "MOST_A_DAY", 2)
    world.approve(ROWS)
    for version in (1, 2, 3):
        world.offer(ROWS, version)
        world.tick()
    assert [said.version for said in world.statements()] == [1, 2]


def test_restored_witness_keeps_its_key_but_no_approval_and_no_old_version(
    world, tmp_path, monkeypatch
):
    world.approve(ROWS)
    world.answer(ROWS, 1)
    backups.back_up(world.store, file := tmp_path / "backup")
    assert file.stat().st_mode & 0o777 == 0o600
    world.approve(COLUMNS)
    assert "statement" in world.answer(COLUMNS, lost := int(time.time()) - 1_577_836_800 + 86_400)
    assert "too high" in world.answer(COLUMNS, lost + 1000)["refused"]

    backups.restore(Store(tmp_path / "new"), file)
    world.start(tmp_path / "new")
    world.propose(ROWS)
    assert "not for the areas that are approved" in world.answer(ROWS, lost + 1)["refused"]
    assert "restored from a backup" in briefing(world.store, SET).warnings[-1]
    world.approve(ROWS)
    floor = world.answer(ROWS, lost)["last_version"]
    assert floor >= lost
    later = time.time() + 5
    monkeypatch.setattr(time, "time", lambda: later)
    world.answer(ROWS, floor + 1)
    assert [said.version for said in world.statements()] == [floor + 1]  # under the old key
    assert world.events()[:3] == ["approved", "signed", "restored"]


def test_restore_replaces_nothing_and_takes_only_a_whole_backup(world, tmp_path):
    backups.back_up(world.store, file := tmp_path / "backup")
    with pytest.raises(Refusal, match="holds a witness already"):
        backups.restore(world.store, file)
    whole, key = file.read_bytes(), world.store.get("signing_key").encode()
    for data in (b"", world.store.path.read_bytes(), whole[:-1], whole.replace(key, key[::-1])):
        file.write_bytes(data)
        with pytest.raises(Refusal, match="not a witness's backup|is damaged"):
            backups.restore(Store(tmp_path / "new"), file)
        assert list((tmp_path / "new").iterdir()) == []


@pytest.mark.parametrize("ending", ["-wal", "-shm", "-journal"])
def test_restore_refuses_a_folder_with_leftovers(world, tmp_path, ending):
    backups.back_up(world.store, file := tmp_path / "backup")
    (new := tmp_path / "new").mkdir()
    (left := new / f"witness.sqlite3{ending}").write_bytes(b"old")
    with pytest.raises(Refusal, match=f"{left.name} is left"):
        backups.restore(Store(new), file)
    assert list(new.iterdir()) == [left]


def test_restore_prints_the_date_that_it_went_by(world, tmp_path, monkeypatch, capsys):
    backups.back_up(world.store, file := tmp_path / "backup")
    monkeypatch.setattr(time, "time", lambda: 2_524_608_000)
    monkeypatch.setattr(command.log, "start", lambda: None)
    command.main(["restore", str(file), "--data-dir", str(tmp_path / "new")])
    assert "2050-01-01 00:00 UTC" in capsys.readouterr().out


def test_statement_from_a_clock_far_ahead_is_neither_sent_again_nor_counted(world, monkeypatch):
    monkeypatch.setattr(signing, "MOST_A_DAY", 1)
    world.approve(ROWS)
    ahead = time.time() + 400 * 86_400
    with monkeypatch.context() as wrong:
        wrong.setattr(time, "time", lambda: ahead)
        assert "statement" in world.answer(ROWS, 1)
    assert world.answer(ROWS, 1)["last_version"] == 1
    world.answer(ROWS, 2)
    world.statements()[0].check_current(time.time())


def test_invented_sets_push_no_real_refusal_out_of_the_log(world, monkeypatch):
    monkeypatch.setattr(journal, "MOST_OWN_REFUSALS", 2)
    world.approve(ROWS)
    world.answer(ROWS, 1, seed="")
    for set_id in range(10, 15):
        world.propose(b"", set_id, hashlib.sha256().hexdigest())
        assert "not for the areas" in world.answer(ROWS, 9, set_id=set_id)["refused"]
    refused = [(e.set_id, e.version) for e in journal.entries(world.store) if e.event == "refused"]
    assert refused == [(7, 1), (13, None), (14, None)]


def test_bad_filters_of_all_sets_share_a_limit_that_good_ones_do_not_use(world, monkeypatch):
    monkeypatch.setitem(throttling.RATES, "all refused filters", throttling.Rate(2, 0.001))
    for set_id in (7, 8, 9):
        world.approve(ROWS, set_id)
        assert "statement" in world.answer(ROWS, 1, set_id=set_id)
    for set_id in (7, 8, 9):
        world.offer(ROWS, 2, set_id, seed="")
    world.tick(4)
    assert world.events().count("refused") == 2
