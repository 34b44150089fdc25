"""A document's hub on each real store, with faults put in between."""

import asyncio
import gc
import threading
import weakref

import pytest

from baseline_engine.errors import BaselineError
from baseline_protocol import tail
from baseline_protocol.errors import NotFound, Revoked, Unavailable
from baseline_protocol.messages import EMPTY, Submit, Sync
from baseline_server import hubs as hubs_module
from baseline_server.hub import Request
from baseline_server.hubs import Hubs
from baseline_server.subscriber import MAX_OPEN_REQUESTS
from tests.programs import PATIENCE
from tests.stores.driving import (
    DEFINE,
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
async def hubs(store):
    hubs = Hubs(store, idle_seconds=0)
    yield hubs
    await hubs.close()


@pytest.fixture
async def hub(hubs):
    async with hubs.visit("doc", "identity") as hub:
        await commit(hub, "define", DEFINE)
        yield hub


async def test_what_arrives_together_is_one_commit_and_one_frame(hub):
    reader, appends, append = join(hub), [], hub.log.append
    hub.log.append = lambda *given, **how: appends.append(len(given[1])) or append(*given, **how)
    for n in range(10):
        submit(hub, join(hub), str(n))
    assert ids(await receive(hub, reader)) == [str(n) for n in range(10)]
    assert appends == [10]


async def test_nothing_is_sent_until_it_is_stored(hub):
    began, may_finish, append = asyncio.Event(), asyncio.Event(), hub.log.append

    async def slow(*arguments, **how):
        began.set()
        await may_finish.wait()
        return await append(*arguments, **how)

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

    async def failing(*arguments, **how):
        hub.log.append = append
        if was_stored:
            await append(*arguments, **how)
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
    await asyncio.wait_for(admitted, PATIENCE)


async def test_a_reader_that_stops_holds_no_memory_and_later_gets_everything(hub, monkeypatch):
    monkeypatch.setattr(tail, "KEPT_BYTES", 10_000)
    stopped = join(hub)
    for n in range(100):
        await commit(hub, str(n), write("x" * 1000))
        kept = hub.primary.tail
        assert sum(len(e.line) for e in kept.entries(kept.start.length, kept.length)) <= 20_000
    assert not stopped.replies
    assert await receive_ids(hub, stopped, 100) == [str(n) for n in range(100)]


async def test_a_revoked_sender_leaves_the_rest_of_its_group_to_commit(hub, store):
    await store.put_record("doc", "good", b"")
    revoked, good = join(hub, guard="gone"), join(hub, guard="good")
    submit(hub, revoked, "refused"), submit(hub, good, "accepted")
    assert ids(await receive(hub, good)) == ["accepted"]
    with pytest.raises(Revoked):
        await receive(hub, revoked)


def pipeline(hub, sender, *links):
    for id, after in links:
        hub.request(Request(sender, Submit(sender.version, [change(id, write(id))], after), 0))


async def test_a_pipeline_of_writes_goes_on_across_groups_without_conflict(hub):
    sender, reader, names = join(hub), join(hub), [str(n) for n in range(200)]
    links = list(zip(names, [None, *names], strict=False))
    for part in (links[:100], links[100:]):
        pipeline(hub, sender, *part)
        changes = (await receive(hub, reader))["changes"]
        assert [each["ops"] for each in changes] == [[write(id)] for id, _ in part]


async def test_a_pipeline_is_committed_up_to_where_it_breaks(hub):
    sender, reader = join(hub), join(hub)
    pipeline(hub, sender, ("a", None), ("b", "a"), ("c", "elsewhere"), ("d", "c"))
    assert ids(await receive(hub, reader)) == ["a", "b"]
    with pytest.raises(BaselineError, match="'after' must name"):
        await receive(hub, sender)


async def test_a_failed_submit_leaves_the_rest_of_its_group_to_commit(hub):
    lost, good = join(hub, EMPTY.after([b"elsewhere"])), join(hub)
    submit(hub, lost, "diverged"), submit(hub, good, "accepted")
    assert ids(await receive(hub, good)) == ["accepted"]
    with pytest.raises(BaselineError, match="not in the log"):
        await receive(hub, lost)


async def test_documents_that_are_busy_in_the_engine_hold_up_no_other(hubs, hub):
    may_finish, busy = threading.Event(), []

    async def occupy(name):
        async with hubs.visit(name, name) as heavy:
            place = heavy.primary.submit

            def endless(*arguments):
                busy.append(name)
                assert may_finish.wait(PATIENCE)
                return place(*arguments)

            heavy.primary.submit = endless
            return ids(await commit(heavy, "tiny", DEFINE))

    occupying = asyncio.gather(*(occupy(f"heavy{n}") for n in range(12)))
    try:
        await until(lambda: len(busy) == 12)
        assert ids(await commit(hub, "quick")) == ["quick"]
        assert not occupying.done()
    finally:
        may_finish.set()
    assert await occupying == [["tiny"]] * 12


async def test_a_plain_write_asks_nothing_of_the_store_but_its_append(hub):
    hub.log.known = None
    assert ids(await commit(hub, "plain", write("text"))) == ["plain"]


async def test_a_write_that_the_log_had_before_its_base_is_refused_and_its_group_commits(hub):
    await commit(hub, "once", write("first"))
    await commit(hub, "later", write("second"))
    repeater, other = join(hub), join(hub)
    submit(hub, repeater, "once", write("first"))
    submit(hub, other, "other", write("third"))
    assert (await receive(hub, repeater))["refusals"][0]["code"] == "duplicate"
    assert ids(await receive(hub, other)) == ["other"]
    assert (await commit(hub, "once", write("first")))["refusals"][0]["code"] == "duplicate"
    assert hub.primary.state.cell("text", ()) == "third"


async def test_a_document_unloads_and_still_knows_its_changes(hubs):
    async with hubs.visit("doc", "identity") as first:
        await commit(first, "once", DEFINE)
    await until(lambda: not hubs.loaded())
    async with hubs.visit("doc", None) as second:
        assert (second is first, second.log.identity) == (False, "identity")
        assert (await commit(second, "once"))["refusals"][0]["code"] == "duplicate"


async def test_nothing_is_left_of_documents_that_were_opened_and_closed(store, monkeypatch):
    monkeypatch.setattr(hubs_module, "MAX_IDLE", 3)
    hubs, alive = Hubs(store, idle_seconds=3600), weakref.WeakSet()

    async def use(name):
        async with hubs.visit(name, name) as hub:
            await commit(hub, "define", DEFINE)
            alive.update((hub, hub.log, hub.primary))

    for n in range(20):
        await use(f"doc{n}")
        with pytest.raises(NotFound):
            async with hubs.visit(f"missing{n}", None):
                pass
    await until(lambda: len(hubs._slots) == 3)
    assert [hub.name for hub in hubs.loaded()] == ["doc17", "doc18", "doc19"]
    await until(lambda: gc.collect() >= 0 and len(alive) == 9)
    await hubs.close()


async def test_a_visit_that_is_cancelled_at_any_point_leaves_the_document_usable(hubs):
    async def visit():
        async with hubs.visit("doc", "identity"):
            pass

    for steps in range(40):
        visiting = asyncio.create_task(visit())
        for _ in range(steps):
            await asyncio.sleep(0)
        visiting.cancel()
        await asyncio.wait([visiting])
        async with hubs.visit("doc", "identity") as hub:
            assert ids(await commit(hub, str(steps))) == [str(steps)]
        await until(lambda: not hubs._slots)


async def test_a_long_log_is_loaded_without_keeping_all_of_it(hubs, monkeypatch):
    monkeypatch.setattr(tail, "KEPT_BYTES", 10_000)
    async with hubs.visit("doc", "identity") as hub:
        hub.log.offer_snapshot = lambda *arguments: asyncio.sleep(0)
        await commit(hub, "define", DEFINE)
        for n in range(8):
            await commit(hub, str(n), write(str(n) * 300_000))
    await until(lambda: not hubs.loaded())
    async with hubs.visit("doc", None) as hub:
        assert hub.primary.tail.start.length > 6
        assert hub.primary.state.cell("text", ()) == "7" * 300_000
