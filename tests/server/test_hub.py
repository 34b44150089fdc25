"""A document's hub on the real store, with faults put in between."""

import asyncio

import orjson
import pytest

from baseline_engine.errors import BaselineError
from baseline_protocol import tail
from baseline_protocol.errors import NotFound, Unavailable
from baseline_protocol.messages import EMPTY, Submit, Sync
from baseline_server.hub import Request
from baseline_server.hubs import Hubs
from baseline_server.sqlite_store import SqliteStore
from baseline_server.subscriber import MAX_OPEN_REQUESTS, Subscriber

DEFINE = ["Define", "root", ["String", "text"]]


@pytest.fixture
async def hubs(tmp_path):
    hubs = Hubs(SqliteStore(tmp_path), idle_seconds=0)
    yield hubs
    await hubs.close()


@pytest.fixture
async def hub(hubs):
    async with hubs.visit("doc", "identity") as hub:
        await commit(hub, "define", DEFINE)
        yield hub


def join(hub, version=None):
    subscriber = Subscriber(version or hub.primary.head)
    hub.subscribers.add(subscriber)
    return subscriber


def submit(hub, subscriber, id, *operations):
    change = {"id": id, "time": 0, "ops": list(operations)}
    hub.request(Request(subscriber, Submit(subscriber.version, [change]), 0))


async def receive(hub, subscriber):
    return orjson.loads(await asyncio.wait_for(hub.next_frame(subscriber), 30))


async def commit(hub, id, *operations):
    submit(hub, subscriber := join(hub), id, *operations)
    return await receive(hub, subscriber)


def ids(message):
    return [change["id"] for change in message["changes"]]


async def test_what_arrives_together_is_one_commit_and_one_frame(hub):
    reader, appends, append = join(hub), [], hub.log.append
    hub.log.append = lambda *arguments: appends.append(len(arguments[1])) or append(*arguments)
    for n in range(10):
        submit(hub, join(hub), str(n))
    assert ids(await receive(hub, reader)) == [str(n) for n in range(10)]
    assert appends == [10]


async def test_nothing_is_sent_until_it_is_stored(hub):
    began, may_finish, append = asyncio.Event(), asyncio.Event(), hub.log.append

    async def slow(*arguments):
        began.set()
        await may_finish.wait()
        return await append(*arguments)

    hub.log.append = slow
    submit(hub, join(hub), "slow", ["write", "text", [], "secret"])
    await began.wait()
    reader = join(hub, EMPTY)
    assert ids(await receive(hub, reader)) == ["define"]
    assert hub.primary.state.cell("text", ()) == ""
    may_finish.set()
    assert ids(await receive(hub, reader)) == ["slow"]


@pytest.mark.parametrize("was_stored", [False, True])
async def test_a_storage_failure_acknowledges_nothing_and_a_retry_applies_once(hub, was_stored):
    reader, writer, append = join(hub), join(hub), hub.log.append

    async def failing(*arguments):
        hub.log.append = append
        if was_stored:
            await append(*arguments)
        raise BaselineError("disk I/O error in /private/path")

    hub.log.append = failing
    submit(hub, writer, "edit")
    with pytest.raises(Unavailable) as error:
        await receive(hub, writer)
    assert "/private" not in str(error.value)
    assert hub.primary.head.length == 1

    assert ids(await commit(hub, "edit")) == ["edit"]
    await commit(hub, "next")
    assert ids(await receive(hub, reader)) == ["edit", "next"]


async def test_the_slow_and_the_stale_are_served_from_the_store(hub, monkeypatch):
    monkeypatch.setattr(tail, "KEPT_BYTES", 100)
    slow, stale = join(hub), join(hub)
    for n in range(20):
        await commit(hub, str(n), ["write", "text", [], str(n) * 10_000])
    await commit(hub, "wrap", ["ListOf", "text", "texts"])
    assert hub.primary.tail.start.length > slow.version.length

    assert ids(await receive(hub, slow)) == [*map(str, range(20)), "wrap"]
    submit(hub, stale, "stale", ["write", "text", [], "late"])
    assert ids(await receive(hub, slow)) == ["stale"]
    assert hub.primary.state.cell("text", ("@1",)) == "late"


async def test_a_client_that_does_not_read_its_answers_is_not_read_either(hub):
    subscriber = join(hub)
    for n in range(MAX_OPEN_REQUESTS):
        await subscriber.admit(0)
        hub.request(Request(subscriber, Sync(n), 0))
    admitted = asyncio.create_task(subscriber.admit(0))
    await commit(hub, "other")
    assert not admitted.done()
    while (await receive(hub, subscriber))["type"] != "synced":
        pass
    await asyncio.wait_for(admitted, 30)


async def test_a_document_unloads_and_still_knows_its_changes(hubs):
    async with hubs.visit("doc", "identity") as first:
        await commit(first, "once", DEFINE)
    while hubs._slots:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    async with hubs.visit("doc", None) as second:
        assert (second is first, second.log.identity) == (False, "identity")
        assert (await commit(second, "once"))["refusals"][0]["code"] == "duplicate"


async def test_names_that_differ_in_case_get_files_that_differ_in_more(hubs, tmp_path):
    async with hubs.visit("acme", "one"), hubs.visit("Acme", "two"):
        names = {path.name.lower() for path in tmp_path.glob("*.baseline")}
    assert names == {"acme.baseline", "+acme.baseline"}


async def test_a_missing_or_damaged_document_is_reported_by_name(hubs, tmp_path):
    (tmp_path / "broken.baseline").write_bytes(b"not a database" * 100)
    for name, kind in (("missing", NotFound), ("broken", Unavailable)):
        with pytest.raises(kind, match=name):
            async with hubs.visit(name, None):
                pass
    assert not (tmp_path / "missing.baseline").exists()
