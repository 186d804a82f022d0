"""A restored witness and a real provider find their way back to a signed filter."""

import pytest

from tests.e2e.service import Service, wait_for
from tests.e2e.witness import Witness
from tests.world import around

pytestmark = pytest.mark.slow


def test_provider_publishes_again_after_a_restore_and_a_fresh_approval(tmp_path):
    def published():
        rows = server.query("SELECT version FROM filters_filter WHERE statement IS NOT NULL")
        return max((version for (version,) in rows), default=0)

    with Service(tmp_path) as server:
        server.import_areas("vans", {"Depot": around((50.85, 4.35))}, "--suite", "tiled-curve")
        first = Witness(tmp_path / "first")
        with first.start("--join", server.sbfweb("add_witness", "Council", first.url)):
            first.command("backup", file := tmp_path / "backup")
            server.sbfweb("set_witness", "vans", "Council", "--audience", "Drivers")
            first.approve(1)
            forgotten = wait_for(published, "a signed filter")
        restored = Witness(tmp_path / "restored", first.port)
        restored.command("restore", file)
        with restored.start():
            approved = "SELECT 1 FROM filters_proposal WHERE approved"
            wait_for(lambda: not server.query(approved), "the provider to hear of the restore")
            restored.approve(1)
            wait_for(lambda: published() > forgotten, "a filter signed after the restore")
            events = [row["event"] for row in restored.journal()]
            assert events == ["restored", "approved", "refused", "signed"]
