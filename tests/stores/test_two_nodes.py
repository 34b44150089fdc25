"""Two hubs of one document on one real Redis, driven step by step."""

import asyncio
import threading
from contextlib import AsyncExitStack

import pytest
import redis

from baseline_protocol import tail
from baseline_protocol.errors import NotFound, Revoked, Unavailable
from baseline_protocol.messages import EMPTY, Sync
from baseline_server import hub as hub_module
from baseline_server.hub import Request
from baseline_server.hubs import Hubs
from tests.programs import PATIENCE
from tests.stores.driving import (
    DEFINE,
    append,
    change,
    commit,
    ids,
    join,
    receive,
    receive_ids,
    submit,
    until,
    write,
)


@pytest.fixture
def address(redis_url):
    return redis_url


@pytest.fixture
async def nodes(connect, address, monkeypatch):
    """They do not poll, so each hears of the other only by pub/sub or by losing a race."""
    monkeypatch.setattr(hub_module, "POLL_SECONDS", 3600)
    nodes = Hubs(connect(address)), Hubs(connect(address))
    yield nodes
    for node in nodes:
        await node.close()


@pytest.fixture
async def deaf(nodes, monkeypatch):
    """Not by pub/sub either."""
    for node in nodes:
        monkeypatch.setattr(node.store.bus, "_relay", lambda channel, notice: None)


@pytest.fixture
async def hubs(nodes):
    async with AsyncExitStack() as stack:
        first = await stack.enter_async_context(nodes[0].visit("doc", "identity"))
        await commit(first, "define", DEFINE)
        yield first, await stack.enter_async_context(nodes[1].visit("doc", None))


async def subscribed(server, count):
    await until(
        lambda: (
            server.client.pubsub_numsub(*server.client.pubsub_channels("*:head") or [""])[0][1]
            == count
        )
    )


async def test_pub_sub_wakes_the_other_node_even_after_it_was_cut(hubs, shared_redis):
    first, second = hubs
    reader = join(second)
    for id in ("before", "after"):
        await subscribed(shared_redis, 2)
        await commit(first, id)
        assert ids(await receive(second, reader)) == [id]
        assert shared_redis.client.client_kill_filter(_type="pubsub") == 2


async def test_a_notice_is_heard_once_on_each_node_and_not_in_another_database(
    connect, address, shared_redis
):
    buses = [connect(url).bus for url in (address, address, f"{shared_redis.url}/999")]
    heard = [], [], []
    async with AsyncExitStack() as stack:
        for bus, notices in zip(buses, heard, strict=True):
            stack.enter_context(bus.listen("doc", "topic", notices.append))
        await until(lambda: len(shared_redis.client.pubsub_channels("*:topic")) == 2)
        while not heard[1]:  # until the second node has surely subscribed
            buses[0].publish("doc", "topic", b"")
            await asyncio.sleep(0.01)
        sent = [b"%d" % n for n in range(100)]
        for notice in sent:
            buses[0].publish("doc", "topic", notice)
        await until(lambda: sent[-1] in heard[1])
        buses[1].publish("doc", "topic", b"reply")
        await until(lambda: b"reply" in heard[0])
    assert [list(filter(None, notices)) for notices in heard] == [[*sent, b"reply"]] * 2 + [[]]
    await until(lambda: not shared_redis.client.pubsub_channels("*:topic"))


async def test_without_pub_sub_a_reader_still_gets_everything(deaf, nodes, monkeypatch):
    monkeypatch.setattr(hub_module, "POLL_SECONDS", 0.02)
    async with nodes[0].visit("doc", "identity") as first, nodes[1].visit("doc", None) as second:
        reader = join(second)
        await commit(first, "unannounced")
        assert ids(await receive(second, reader)) == ["unannounced"]


async def test_whoever_arrives_or_syncs_sees_what_another_node_acknowledged(deaf, nodes, hubs):
    first, second = hubs
    await commit(first, "one")
    async with nodes[1].visit("doc", None):
        assert await second.holds(first.primary.head)

    await commit(first, "two")
    second.request(Request(subscriber := join(second), Sync(1), 0))
    assert ids(await receive(second, subscriber)) == ["two"]
    assert (await receive(second, subscriber))["type"] == "synced"


async def test_the_loser_of_a_race_is_rebased_over_the_winner(deaf, hubs):
    first, second = hubs
    await commit(first, "wrap", ["ListOf", "text", "texts"])
    await commit(second, "stale", write("late"))
    assert second.primary.state.cell("text", ("@1",)) == "late"


async def test_a_change_sent_to_both_nodes_applies_once(hubs):
    subscribers = [join(hub) for hub in hubs]
    for n in range(20):
        for hub in hubs:
            submit(hub, join(hub, subscribers[0].version), str(n), write(str(n)))
    for hub, subscriber in zip(hubs, subscribers, strict=True):
        assert sorted(map(int, await receive_ids(hub, subscriber, 20))) == list(range(20))
    for hub in hubs:
        await commit(hub, f"last {id(hub)}")
    assert (await hubs[0].log.head()).length == 23


async def test_a_revocation_through_one_node_stops_a_commit_on_the_other(deaf, nodes, hubs):
    _, second = hubs
    for key in ("revoked", "kept"):
        await nodes[0].store.put_record("doc", key, b"")
    revoked, kept, store = (
        join(second, guard="revoked"),
        join(second, guard="kept"),
        second.log.append,
    )

    async def revoking_at_the_last_moment(*arguments, **how):
        await nodes[0].store.delete_record("doc", "revoked")
        return await store(*arguments, **how)

    second.log.append = revoking_at_the_last_moment
    submit(second, revoked, "too late"), submit(second, kept, "fine")
    with pytest.raises(Revoked):
        await receive(second, revoked)
    assert ids(await receive(second, kept)) == ["fine"]
    assert await second.log.known(["too late"]) == set()


async def test_a_slow_node_gets_its_turn_however_busy_the_other_is(hubs):
    busy, slow = hubs
    place, has_committed, is_waiting = slow.primary.submit, threading.Event(), threading.Event()
    wait_for_turn = busy.log._wait_for_turn

    def slower_than_the_other(*arguments):
        has_committed.clear()
        while not (has_committed.wait(0.01) or is_waiting.is_set() or writing.done()):
            pass
        return place(*arguments)

    async def noticing_a_wait():
        is_waiting.set()
        await wait_for_turn()
        is_waiting.clear()

    async def keep_writing():
        while not committing.done():
            await commit(busy, f"busy {busy.primary.head.length}")
            has_committed.set()

    slow.primary.submit, busy.log._wait_for_turn = slower_than_the_other, noticing_a_wait
    committing = asyncio.create_task(commit(slow, "slow"))
    writing = asyncio.create_task(keep_writing())
    try:
        await asyncio.wait_for(asyncio.gather(committing, writing), PATIENCE)
    finally:
        is_waiting.set()
    assert await busy.log.known(["slow"]) == {"slow"}


async def test_the_turn_of_a_node_that_died_runs_out(hubs):
    dead, other = hubs
    await dead.log.reserve(0.05)
    assert ids(await commit(other, "next")) == ["next"]


@pytest.fixture
def roll_back(address, shared_redis):
    """Calling it remembers the database, and returns what puts that back."""
    client = redis.Redis.from_url(address)

    def remember():
        dumps = {key: client.dump(key) for key in client.scan_iter()}

        def put_back():
            client.flushdb()
            for key, dump in dumps.items():
                client.restore(key, 0, dump)

        return put_back

    with client:
        yield remember


@pytest.mark.parametrize("since", [0, 2, 5], ids=["shorter", "as long", "longer"])
async def test_a_log_that_went_back_is_noticed_and_loaded_again(
    deaf, nodes, hubs, roll_back, since
):
    first, _ = hubs
    put_back = roll_back()
    await commit(first, "lost 1"), await commit(first, "lost 2")
    lost, reader = first.primary.head, join(first)
    put_back()
    for n in range(since):
        await append(first.log, change(f"new {n}"))

    with pytest.raises(Unavailable):
        await commit(first, "on what was lost")
    with pytest.raises(Unavailable):
        await receive(first, reader)
    async with nodes[0].visit("doc", None) as again:
        assert (again.primary.head.length, await again.holds(lost)) == (1 + since, False)


async def test_a_slow_reader_is_never_given_part_of_another_log(deaf, hubs, roll_back, monkeypatch):
    monkeypatch.setattr(tail, "KEPT_BYTES", 100)
    first, _ = hubs
    put_back = roll_back()
    await commit(first, "lost")
    reader = join(first)
    for n in range(5):
        await commit(first, str(n), write("x" * 1000))
    put_back()
    await append(first.log, *(change(f"new {n}") for n in range(10)))
    with pytest.raises(Unavailable):
        await receive(first, reader)


async def test_a_snapshot_of_a_lost_log_is_not_kept(deaf, hubs, roll_back):
    first, second = hubs
    put_back = roll_back()
    await append(first.log, change("lost", write("a" * 100_000)))
    lost = await first.log.head()
    put_back()
    await append(second.log, change("new"))
    await first.log.offer_snapshot(lost, first.primary.state)
    assert (await first.log.snapshot(2))[0] == EMPTY


async def test_a_document_that_vanished_is_not_brought_half_back(deaf, nodes, hubs, shared_redis):
    shared_redis.client.flushall()
    with pytest.raises(Unavailable):
        await commit(hubs[0], "late")
    for node in nodes:
        with pytest.raises(NotFound):
            async with node.visit("doc", None):
                pass
