"""`connect` against a real server."""

import asyncio
import logging

import pytest
from websockets.asyncio.server import serve

import baseline
from baseline_protocol.messages import EMPTY, Welcome, encode
from tests.servers import TOKEN


def connect(url, path=None, token=TOKEN, **options):
    return baseline.connect(url, path, token, **options)


async def test_an_edit_reaches_the_other_replica_unasked(orders):
    async with connect(orders, author="ann") as a, connect(orders) as b:
        heard = asyncio.Queue()
        b.subscribe(heard.put_nowait)
        a["orders"]["e1"]["item"] = "Rocket"
        assert (a.pending, a.connected) == (1, True)
        assert (await asyncio.wait_for(heard.get(), 30)).author == "ann"
        assert b.value(".orders.e1.item") == "Rocket"
    assert not a.connected
    with pytest.raises(baseline.InvalidOperation, match="closed"):
        a.run(".orders delete e1")


async def test_offline_edits_land_across_a_schema_change(orders, laptop):
    with baseline.open(laptop) as offline:
        assert offline.primary == orders
        offline["orders"]["e1"]["item"] = "Rocket"
    async with connect(orders) as other:
        other.run('.orders.*.item Rename "items"; .orders.*.items ListOf')
    async with connect(orders, laptop) as replica:
        row = replica["orders"]["e1"]
        await replica.synced()
        assert (row["items"], replica.pending) == (["Rocket"], 0)
    assert TOKEN.encode() not in laptop.read_bytes()


async def test_remote_changes_wait_for_an_open_block(orders):
    async with connect(orders) as a, connect(orders) as b:
        with a.change():
            a["orders"]["e1"]["item"] = "mine"
            with pytest.raises(baseline.InvalidOperation, match="block"):
                await a.synced()
            b.run(".orders.*.item ListOf")
            await b.synced()
            await b.synced()
            a["orders"]["e2"]["item"] = "mine too"
        await a.synced()
        assert [order["item"] for order in a.value(".orders")] == [["mine"], ["mine too"]]


async def test_a_listener_may_answer_with_a_change(orders):
    async with connect(orders, author="a") as a, connect(orders, author="b") as b:
        b.subscribe(lambda change: change.author == "a" and b.run(".orders delete e3"))
        a.run(".orders append e3")
        for replica in (a, b, b, a):
            await replica.synced()
        assert [change.author for change in a.history[1:]] == ["a", "b"]


async def test_a_large_change_and_a_long_queue_go_through(url):
    async with connect(url, create=True) as a:
        a.run(". Define List {text: String}")
        first = a.handle().extend({"text": f"{n:0200}"} for n in range(20_000))[0]
        for n in range(5000):
            first["text"] = str(n)
        await a.synced()
        async with connect(url) as b:
            assert (b.value(ids=True), b.history) == (a.value(ids=True), a.history)


async def test_a_failed_first_connection_leaves_no_file(orders, server, nowhere, tmp_path):
    for url, token, kind in (
        (server.url("missing"), TOKEN, baseline.NotFound),
        (orders.replace("/d/", "/elsewhere/d/"), TOKEN, baseline.NotFound),
        (orders, "wrong", baseline.PermissionDenied),
        (orders, None, baseline.PermissionDenied),
        (nowhere, TOKEN, baseline.Unreachable),
    ):
        with pytest.raises(kind):
            async with connect(
                url, tmp_path / "new", token, patience=0.1 if url is nowhere else 30
            ):
                pass
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "bad",
    [
        "acme",
        "ftp://localhost/d/acme",
        "http://localhost/acme",
        "http://localhost:port/d/acme",
        "http://localhost/d/..",
        "http://localhost/d/acme?token=secret",
        "http://me:secret@localhost/d/acme",
        "http://localhost/d/acme,http://me:secret@localhost:1/d/acme",
        "http://localhost/d/acme,http://localhost:1/d/other",
        [],
    ],
)
async def test_a_bad_url_is_refused_at_once(bad):
    with pytest.raises(baseline.BaselineError) as error:
        async with connect(bad):
            pass
    assert error.value.code == "invalid_address"
    assert "secret" not in str(error.value)


async def test_a_file_works_with_no_server_and_keeps_its_edits(orders, laptop, nowhere):
    async with connect(nowhere, laptop, patience=0.1) as replica:
        replica.run(".orders delete e1")
        with pytest.raises(baseline.Unreachable, match="refused"):
            await replica.synced()
    async with connect(orders, laptop, "wrong") as replica:
        with pytest.raises(baseline.PermissionDenied):
            await replica.synced()
        assert (replica.primary, replica.pending) == (orders, 1)


async def test_patience_runs_out_on_a_connection_that_breaks_at_each_submit():
    async def fickle(socket):
        await socket.recv()
        await socket.send(encode(Welcome(1, "identity", EMPTY, EMPTY, 10**6)), text=True)
        while "submit" not in await socket.recv():
            await socket.send('{"type":"synced","id":1}')

    async with serve(fickle, "127.0.0.1", 0) as mock:
        url = f"http://127.0.0.1:{mock.sockets[0].getsockname()[1]}/d/doc"
        with pytest.warns(UserWarning, match="not confirmed"):
            async with connect(url, patience=0.5) as replica:
                replica.run(". Define String")
                with pytest.raises(baseline.Unreachable):
                    await asyncio.wait_for(replica.synced(), 30)


async def test_closing_inside_the_block_ends_the_waiting(orders, laptop):
    async with connect(orders, laptop) as replica:
        replica.close()
        with pytest.raises(baseline.BaselineError, match="closed"):
            await asyncio.wait_for(replica.synced(), 30)


async def test_a_replica_follows_its_document_but_joins_no_other(orders, laptop):
    async with connect(orders + "-other", create=True):
        pass
    async with connect(orders + "-other", laptop) as replica:
        with pytest.raises(baseline.BaselineError, match="not the document"):
            await replica.synced()
    moved = orders.replace("127.0.0.1", "localhost")
    async with connect(moved, laptop) as replica:
        await replica.synced()
        assert replica.primary == moved


async def test_a_document_file_is_published_only_on_request_and_under_a_free_name(orders, tmp_path):
    with baseline.open(tmp_path / "own", create=True) as document:
        made = document.run('. Define String; . write "mine"')
    for url, create, cause in (
        (orders, False, "not a replica"),
        (orders, True, "another document"),
    ):
        with pytest.raises(baseline.BaselineError, match=cause):
            async with connect(url, tmp_path / "own", create=create):
                pass
    async with connect(orders + "-new", tmp_path / "own", create=True) as replica:
        assert (replica.history, replica.pending) == ([made], 0)
    async with connect(orders + "-new") as other:
        assert other.value() == "mine"


async def test_a_live_replica_has_its_file_to_itself(orders, laptop, monkeypatch):
    monkeypatch.setattr("baseline_formats.database._LOCK_SECONDS", 0)
    async with connect(orders, laptop):
        with pytest.raises(baseline.FileError, match="in use"):
            baseline.open(laptop)


async def test_loopback_needs_no_proxy_and_the_token_is_not_logged(
    orders, nowhere, monkeypatch, caplog
):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "https_proxy", "ws_proxy"):
        monkeypatch.setenv(name, nowhere.partition("/d/")[0])
    with caplog.at_level(logging.DEBUG):
        async with connect(orders, patience=10) as replica:
            assert replica.connected
    assert "hello" not in caplog.text
    assert TOKEN not in caplog.text
