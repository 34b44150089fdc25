"""Stores that are really full, or really damaged."""

import sqlite3
from contextlib import closing

import pytest
import redis

from baseline_protocol.errors import Unavailable
from baseline_server.hubs import Hubs
from tests.stores.driving import DEFINE, commit, ids, join, receive, until, write


@pytest.fixture
async def hubs(store):
    """The documents `broken` and `sound` are stored, each with a snapshot, and not loaded."""
    hubs = Hubs(store, idle_seconds=0)
    for name in ("broken", "sound"):
        async with hubs.visit(name, name) as hub:
            await commit(hub, "first", DEFINE, write("a" * 100_000))
            await commit(hub, "second", write("b"))
    await until(lambda: not hubs._slots)
    yield hubs
    await hubs.close()


@pytest.fixture
def client(address):
    with redis.Redis.from_url(address) as client:
        yield client


def on(store):
    return pytest.mark.parametrize("address", [store], indirect=True)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


async def check_only_one_is_down(hubs, caplog, cause):
    with pytest.raises(Unavailable, match="'broken'"):
        async with hubs.visit("broken", "identity"):
            pass
    assert "'broken'" in caplog.text and cause in caplog.text
    async with hubs.visit("sound", None) as hub:
        assert ids(await commit(hub, "next")) == ["next"]


async def check_full(hub, fill, make_room):
    reader, large = join(hub), write("".join(map(str, range(100_000))))
    fill()
    try:
        with pytest.raises(Unavailable):
            await commit(hub, "large", large)
        assert await hub.log.head() == hub.primary.head == reader.version
    finally:
        make_room()
    await commit(hub, "large", large)
    assert ids(await receive(hub, reader)) == ["large"]


@on("sqlite")
async def test_a_full_database_acknowledges_nothing_until_there_is_room(hubs, caplog):
    async with hubs.visit("sound", None) as hub:
        await check_full(
            hub,
            lambda: hub.log._file.execute("PRAGMA max_page_count = 1"),
            lambda: hub.log._file.execute("PRAGMA max_page_count = 1000000"),
        )
    assert "disk is full" in caplog.text


@on("redis")
async def test_a_full_redis_acknowledges_nothing_until_there_is_room(hubs, client, caplog):
    async with hubs.visit("sound", None) as hub:
        await check_full(
            hub,
            lambda: client.config_set("maxmemory", 1),
            lambda: client.config_set("maxmemory", 0),
        )
    assert "maxmemory" in caplog.text


@on("sqlite")
@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.write_bytes(b"not a database" * 100), "not a Baseline document"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "is damaged"),
        (lambda path: execute(path, "UPDATE log SET lines = x'00ff' WHERE stop = 2"), "is damaged"),
        (lambda path: execute(path, "UPDATE log SET digest = 'ff' WHERE stop = 1"), "damaged"),
        (lambda path: execute(path, "PRAGMA user_version = 99"), "format 99"),
    ],
    ids=["overwritten", "cut short", "a block", "a digest", "newer"],
)
async def test_a_damaged_file_is_named_and_takes_nothing_else_down(
    hubs, tmp_path, caplog, harm, cause
):
    harm(tmp_path / "documents/broken.baseline")
    await check_only_one_is_down(hubs, caplog, cause)


@on("redis")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("DEL baseline:{broken}:ids", "evicted"),
        ("DEL baseline:{broken}:log", "evicted"),
        ("DEL baseline:{broken}:meta", "evicted"),
        ("XDEL baseline:{broken}:log 2-0", "evicted"),
        ("SET baseline:{broken}:log text", "WRONGTYPE"),
        ("HDEL baseline:{broken}:meta identity", "incomplete"),
        ("HSET baseline:{broken}:meta digest ff", "damaged"),
        ("HSET baseline:{broken}:meta format 99", "format 99"),
    ],
)
async def test_a_damaged_key_is_named_and_takes_nothing_else_down(
    hubs, client, caplog, command, cause
):
    client.execute_command(*command.split())
    await check_only_one_is_down(hubs, caplog, cause)


async def test_a_damaged_snapshot_is_rebuilt_from_the_log(hubs, address, request, tmp_path, caplog):
    if address:
        fields = {"digest": "", "state": b"\x00"}
        request.getfixturevalue("client").xadd("baseline:{broken}:snapshots", fields, "2-0")
    else:
        execute(tmp_path / "documents/broken.baseline", "UPDATE snapshots SET state = x'00'")
    async with hubs.visit("broken", None) as hub:
        assert hub.primary.state.cell("text", ()) == "b"
    assert "broken" in caplog.text and "damaged" in caplog.text


@on("sqlite")
async def test_names_that_differ_in_case_get_files_that_differ_in_more(hubs, tmp_path):
    async with hubs.visit("Sound", "another"):
        names = {path.name.lower() for path in tmp_path.glob("documents/*.baseline")}
    assert {"sound.baseline", "+sound.baseline"} < names
