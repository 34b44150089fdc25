"""What store.py promises, of every store alike."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from baseline_engine.change import applied
from baseline_engine.history import change_of
from baseline_engine.state import State
from baseline_protocol.errors import InvalidAddress
from baseline_protocol.messages import EMPTY, PAGE_BYTES
from tests.stores.driving import DEFINE, append, change, entries, write

pytestmark = pytest.mark.parametrize("address", ["sqlite", "redis", "cluster"], indirect=True)


@pytest.fixture
async def log(store):
    log = await store.open("doc", "identity")
    yield log
    await log.close()


async def test_a_document_is_made_only_when_asked_for_and_only_once(store):
    assert await store.open("doc", None) is None
    assert not await store.exists("doc")
    for offered in ("first", "second", None):
        log = await store.open("doc", offered)
        assert (log.identity, await log.head()) == ("first", EMPTY)
        await log.close()
    assert await store.exists("doc")


async def test_documents_are_listed_by_their_exact_names(store):
    names = ["Acme", "a.b-c_d", "acme", "meta", "x.baseline", "Z" * 100]
    for name in names:
        await (await store.open(name, name)).close()
    await store.put_record("only-a-record", "key", b"value")
    async with store.draft("only-a-draft", "identity"):
        assert await store.names() == sorted(names)


@pytest.mark.parametrize("name", ["../up", "a}b", "a:b", "", "*"])
async def test_a_name_cannot_reach_beyond_its_document(store, name):
    with pytest.raises(InvalidAddress):
        await store.open(name, "identity")


async def test_an_append_needs_the_exact_head(log):
    lines = await append(log, change("a"))
    head = await log.head()
    assert head == EMPTY.after(lines)
    for stale in (EMPTY, EMPTY.after([b"{}"])):
        assert not await log.append(stale, entries(stale, change("b")))
        assert not await log.append(stale, [])
    assert await log.append(head, [])
    assert (await log.head(), await log.known(["a", "b"])) == (head, {"a"})


async def test_an_append_can_need_its_changes_to_be_new(log):
    await append(log, change("a"))
    head = await log.head()
    for names in ("ab", "ba"):
        assert not await log.append(head, entries(head, *map(change, names)), if_new=True)
    assert (await log.head(), await log.known(["a", "b"])) == (head, {"a"})
    assert await log.append(head, entries(head, change("b"), change("c")), if_new=True)


async def test_of_appends_at_one_head_exactly_one_is_stored(log):
    rivals = [entries(EMPTY, change(str(n))) for n in range(200)]
    outcomes = await asyncio.gather(*(log.append(EMPTY, rival) for rival in rivals))
    assert outcomes.count(True) == 1
    assert await log.read(0, 1) == [rivals[outcomes.index(True)][0].line]


async def test_any_stretch_is_read_in_pages_and_any_length_has_its_digest(log):
    lines = []
    for group in ([1], [1, 2000, 1], [200_000] * 9, [2 * PAGE_BYTES], [1, 1]):
        changes = [
            change(f"{len(lines)}-{n}", write("é" * (size // 2))) for n, size in enumerate(group)
        ]
        lines += await append(log, *changes)
    for start in range(len(lines)):
        assert await log.digest(start + 1) == EMPTY.after(lines[: start + 1]).digest
        assert await log.read(start, start + 1) == [lines[start]]
        page = await log.read(start, len(lines))
        assert page and page == lines[start : start + len(page)]
        assert sum(map(len, page[:-1])) < 2 * PAGE_BYTES
    assert await log.digest(0) == EMPTY.digest


async def test_all_is_there_after_reopening(store):
    log = await store.open("doc", "identity")
    ids = [f"change {n}" for n in range(9000)]
    lines = await append(log, *map(change, ids))
    await log.close()
    log = await store.open("doc", None)
    assert await log.head() == EMPTY.after(lines)
    assert await log.known([*ids, "other"]) == set(ids)
    assert await log.known([]) == set()
    await log.close()


async def test_snapshots_are_kept_when_they_are_worth_it(log):
    async def grow(*operations):
        nonlocal state
        [line] = await append(log, change(str((await log.head()).length), *operations))
        state = applied(state, change_of(line).operations)
        await log.offer_snapshot(await log.head(), state)
        return await log.head()

    state = State()
    await grow(DEFINE)
    assert (await log.snapshot(1))[0] == EMPTY
    older, newer = await grow(write("a" * 100_000)), await grow(write("b" * 100_000))
    await grow(write("small"))
    for length, version, text in ((4, newer, "b"), (3, newer, "b"), (2, older, "a")):
        found, stored = await log.snapshot(length)
        assert (found, stored.cell("text", ())) == (version, text * 100_000)
    assert (await log.snapshot(1))[0] == EMPTY


async def test_records_belong_to_one_document(store):
    await store.put_record("doc", "key", b"old")
    await store.put_record("doc", "key", b"\xff\x00")
    await store.put_record("Doc", "other", b"")
    assert await store.list_records("doc") == {"key": b"\xff\x00"}
    assert await store.get_record("Doc", "other") == b""
    assert await store.get_record("Doc", "key") is None
    assert [await store.delete_record("doc", "key") for _ in range(2)] == [True, False]
    assert await store.list_records("doc") == {}


async def test_an_append_needs_every_guard(store, log):
    await store.put_record("doc", "here", b"")
    await store.put_record("other", "elsewhere", b"")
    made = entries(EMPTY, change("a"))
    assert not await log.append(EMPTY, made, ["here", "elsewhere"])
    assert not await log.append(EMPTY, [], ["elsewhere"])
    assert await log.append(EMPTY, made, ["here"])


async def test_nothing_is_appended_after_its_guard_is_deleted(store, log):
    async def keep_appending(head):
        while await log.append(head, made := entries(head, change(str(head.length))), ["key"]):
            head = head.after([made[0].line])
            has_begun.set()
        return head

    for _ in range(10):
        has_begun = asyncio.Event()
        await store.put_record("doc", "key", b"")
        appending = asyncio.create_task(keep_appending(await log.head()))
        await has_begun.wait()
        await store.delete_record("doc", "key")
        assert await log.head() == await appending


@pytest.mark.parametrize("is_installed", [False, True])
async def test_a_draft_replaces_the_whole_log_or_none_of_it(store, is_installed):
    log = await store.open("doc", "old")
    old = await append(log, change("old", DEFINE, write("a" * 100_000)))
    await log.offer_snapshot(await log.head(), State())
    await log.close()
    await store.put_record("doc", "key", b"value")

    async with store.draft("doc", "new") as draft:
        new = await append(draft.log, change("new"))
        assert await draft.install(replace=is_installed) == is_installed

    async with AsyncExitStack() as stack:
        log = await store.open("doc", None)
        stack.push_async_callback(log.close)
        wanted, lines = ("new", new) if is_installed else ("old", old)
        assert (log.identity, await log.known(["old", "new"])) == (wanted, {wanted})
        assert await log.read(0, 1) == lines
        assert (await log.snapshot(1))[0].length == (0 if is_installed else 1)
        assert await store.list_records("doc") == {"key": b"value"}


async def test_a_notice_reaches_the_listeners_of_its_topic_while_they_listen(store):
    heard = []
    with store.bus.listen("doc", "topic", heard.append):
        for name, topic in (("doc", "topic"), ("doc", "other"), ("other", "topic")):
            store.bus.publish(name, topic, f"{name} {topic}".encode())
    store.bus.publish("doc", "topic", b"late")
    assert heard == [b"doc topic"]


async def test_a_call_can_be_cancelled_at_any_step(store):
    for steps in range(30):
        await store.check()
        calling = asyncio.create_task(store.get_record("doc", "key"))
        for _ in range(steps):
            await asyncio.sleep(0)
        was_running = calling.cancel()
        await asyncio.wait([calling])
        assert calling.cancelled() == was_running
