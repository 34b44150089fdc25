"""The present server takes over a released one's store or backup, and its replicas."""

import pytest

import baseline
from baseline_cli.main import execute
from tests.nodes.using import request
from tests.programs import PATIENCE
from tests.redis_servers import RedisServer
from tests.released.fixtures import unpack
from tests.released.orders import CUSTOMER, FLAT, LINKED
from tests.released.readings import losses, reading, table, text
from tests.released.shop import RANKED, SMALL, ask, connect, run, served, value
from tests.servers import TOKEN, Server


@pytest.fixture(autouse=True)
def admin_token(monkeypatch):
    monkeypatch.setenv("BASELINE_TOKEN", TOKEN)


@pytest.mark.parametrize("name", ["data_folder", "redis_dump"])
def test_replicas_read_the_same_offline(name, tmp_path):
    files = unpack(name, tmp_path)["files"]
    assert len(files) == 4
    for file, read in files.items():
        with baseline.open(tmp_path / file) as replica:
            assert reading(replica) == read


def test_a_data_folder(tmp_path):
    read = unpack("data_folder", tmp_path)
    with Server(tmp_path / "data") as server:
        assert_goes_on(server, tmp_path, read)


def test_a_redis_dump(tmp_path):
    read = unpack("redis_dump", tmp_path)
    with (
        RedisServer(tmp_path / "redis") as redis,
        Server(tmp_path / "node", redis=redis.url) as server,
    ):
        assert_goes_on(server, tmp_path, read)


def test_a_backup(tmp_path):
    read = unpack("redis_dump", tmp_path)
    with Server(tmp_path / "empty") as server:
        assert execute(["restore", str(tmp_path / "backup.zip"), server.origin]) == 0
        assert_goes_on(server, tmp_path, read)


def test_marked_changes_are_not_taken_for_edits_after_a_rollback(tmp_path):
    """The backup lacks what was done through the views, so their replicas send that again."""
    unpack("data_folder", tmp_path)
    with Server(tmp_path / "empty") as server:
        assert execute(["restore", str(tmp_path / "early.zip"), server.origin]) == 0
        for view, file in ((RANKED, "phone.baseline"), (SMALL, "tablet.baseline")):
            with connect(server, view, tmp_path / file) as replica:
                replica.synced(PATIENCE)
        # The phone's write sorted a row, and is kept. The tablet's first one made `e3` leave.
        assert text(value(server, "Acme")["orders"]) == text(
            table(
                FLAT,
                e1=("Rocket", 2.5, "Wile", "Desert"),
                e2=("Dynamite", 2, "Daffy", "Lake"),
                e3=("Seed", 3, "Wile", "Desert"),
                e4=("Magnet", 4, "Bugs", "Burrow"),
            )
        )


def assert_goes_on(server, folder, read):
    assert served(server) == {"documents": read["documents"], "lists": read["lists"]}
    assert_tokens_keep_their_roles(server, read["tokens"])
    assert_a_row_that_entered_a_view_cannot_be_undone_there(server)
    assert_pending_changes_arrive(server, folder, read["tokens"])
    assert_views_can_be_edited(server)


def assert_tokens_keep_their_roles(server, tokens):
    def status(holder, method, path, body=None):
        return request(server, method, f"/d/{path}", body, tokens[holder])[0]

    assert status("reader", "GET", "Acme/value") == 200
    assert status("reader", "POST", "Acme/run", '{"script": ".orders delete e1"}') == 403
    assert status("editor", "POST", "Acme/run", '{"script": ". Delete orders"}') == 403
    assert status("clerk", "GET", f"{SMALL}/value") == 200
    assert status("clerk", "GET", "Acme/value") == 401
    assert status("revoked", "GET", "Acme/value") == 401


def assert_a_row_that_entered_a_view_cannot_be_undone_there(server):
    with connect(server, SMALL) as small:
        small.synced(PATIENCE)
        entry = next(
            change for change in small.history if "e4" in small.at(change).value(ids=True)["orders"]
        )
        with pytest.raises(baseline.BaselineError, match="source"):
            small.undo(entry)


def assert_pending_changes_arrive(server, folder, tokens):
    with (
        connect(server, "Acme", folder / "laptop.baseline", tokens["editor"]) as laptop,
        connect(server, SMALL, folder / "tablet.baseline", tokens["clerk"]) as tablet,
        connect(server, "stock", folder / "desk.baseline") as desk,
    ):
        for replica in (laptop, tablet, desk, laptop):
            replica.synced(PATIENCE)
        merged = {
            "orders": table(
                LINKED,
                e1=("Rocket", 2.5, "e1"),
                e2=("TNT", 2, "e2"),
                e3=("Seed", 30, "e1"),
                e4=("Glue", 1, "e4"),
                e5=("Rope", 5, "e5"),
            ),
            "units": 40.5,
            "customers": table(
                CUSTOMER,
                e1=("Wile", "Mesa"),
                e2=("Daffy", "Pond"),
                e4=("Bugs", "Burrow"),
                e5=("Elmer", "Cabin"),
            ),
        }
        assert text(value(server, "Acme")) == text(laptop.value(ids=True)) == text(merged)
        assert sorted(conflict.kind for conflict in laptop.conflicts) == ["overwritten", "refused"]
        assert [change.author for change in laptop.history if change.author == "Cy"] == ["Cy"] * 2
        assert tablet.value(".orders.*.item") == ["Rocket", "TNT", "Glue"]
        bins = {"p": {"bin": {"@1": "A1", "x": "C3"}}, "q": {"bin": {"@1": "D4"}}}
        assert value(server, "stock") == desk.value(ids=True) == {"notes": "short", "parts": bins}
    with connect(server, "Acme") as fresh:
        fresh.synced(PATIENCE)
        assert losses(fresh) == [["Glue", ["Trap"]]]


def assert_views_can_be_edited(server):
    run(server, RANKED, ".orders.e4.quantity write 3")
    run(server, SMALL, '.orders.e2.name write "Donald"')
    run(server, "Acme", '.orders.*.item Rename "product"; .orders.e5.quantity write 0')
    source = value(server, "Acme")
    assert source["orders"]["e4"] == {"product": "Glue", "quantity": 3, "name": "e4"}
    assert source["customers"][source["orders"]["e2"]["name"]] == {
        "name": "Donald",
        "address": "Pond",
    }
    assert value(server, SMALL)["orders"] == table(
        "item quantity name",
        e1=("Rocket", 2.5, "Wile"),
        e2=("TNT", 2, "Donald"),
        e4=("Glue", 3, "Bugs"),
        e5=("Rope", 0, "Elmer"),
    )
    ranked = table(
        "item quantity", e4=("Glue", 3), e1=("Rocket", 2.5), e2=("TNT", 2), e5=("Rope", 0)
    )
    assert text(value(server, RANKED)) == text({"orders": ranked})
    assert [view["problem"] for view in ask(server, "GET", "Acme/views")["views"]] == [None, None]
