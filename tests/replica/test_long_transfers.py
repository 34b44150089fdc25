"""Large messages, long queues and long catch-ups: in pieces, with progress, and resumable."""

import asyncio

import pytest

import baseline
from baseline import Progress
from tests.replica.network import relayed, until
from tests.servers import TOKEN

CHANGES, CHANGE_BYTES = 30, 100_000
TWO_PAGES = 1_200_000


def connect(url, path=None, **options):
    return baseline.connect(url, path, TOKEN, **options)


@pytest.fixture
async def busy(orders, laptop):
    """The orders, with about six pages of changes that the laptop lacks."""
    async with connect(orders) as writer:
        for n in range(CHANGES):
            writer["orders"]["e1"]["item"] = f"{n:0{CHANGE_BYTES}}"
        await writer.synced()
    return orders


def steps(reports, direction, unit):
    return [(p.done, p.total) for p in reports if (p.direction, p.unit) == (direction, unit)]


async def test_a_large_change_goes_in_pieces_each_way(orders):
    sent, received, text = [], [], "é" * 1_500_000
    async with connect(orders, on_progress=sent.append) as a:
        a["orders"]["e1"]["item"] = text
        await a.synced()
    async with connect(orders, on_progress=received.append) as b:
        assert b["orders"]["e1"]["item"] == text
    for pieces in (steps(sent, "sending", "bytes"), steps(received, "receiving", "bytes")):
        assert len(pieces) > 10
        assert pieces == sorted(pieces)
        assert pieces[-1][0] == pieces[-1][1] > 3_000_000
    assert received[-1] == Progress("receiving", "changes", 2, 2)


async def test_a_long_queue_shows_its_progress(orders, laptop, monkeypatch):
    monkeypatch.setattr("baseline_protocol.follower.BATCH", 10)
    with baseline.open(laptop) as offline:
        for n in range(30):
            offline["orders"]["e1"]["quantity"] = n
    reports = []
    async with connect(orders, laptop, on_progress=reports.append) as replica:
        await replica.synced()
    assert steps(reports, "sending", "changes") == [(0, 30), (10, 30), (20, 30), (30, 30)]


async def test_a_progress_listener_that_fails_stops_nothing(orders, caplog):
    async with connect(orders, on_progress=lambda progress: 1 / 0) as replica:
        assert len(replica["orders"]) == 2
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("has_edits", [False, True])
async def test_a_catch_up_gets_through_connections_that_never_last(busy, laptop, has_edits):
    async with relayed(busy) as relay:
        relay.allowance = TWO_PAGES
        async with connect(relay.url, laptop) as replica:
            if has_edits:
                replica.run(".orders delete e2")
            await until(lambda: len(replica.history) == 1 + CHANGES + has_edits)


async def interrupt(url, path):
    """Start a catch-up, and cancel it once part has arrived."""
    has_begun = asyncio.Event()

    async def follow(relay):
        async with connect(relay.url, path, on_progress=stall) as replica:
            await replica.synced()

    def stall(progress):
        if progress.done:
            relay.allowance = 0
            has_begun.set()

    async with relayed(url) as relay:
        relay.allowance = TWO_PAGES
        following = asyncio.create_task(follow(relay))
        await asyncio.wait_for(has_begun.wait(), 60)
        following.cancel()
        await asyncio.wait([following])


async def test_a_catch_up_under_offline_edits_resumes_from_the_file(busy, laptop):
    with baseline.open(laptop) as offline:
        offline.run(".orders.e2.quantity write 7")
    await interrupt(busy, laptop)
    with baseline.open(laptop) as offline:
        offline.run('.orders.e2.item write "between"')
    reports = []
    async with connect(busy, laptop, on_progress=reports.append) as replica:
        await replica.synced()
        assert replica.value(".orders.e2") == {"item": "between", "quantity": 7}
        assert len(replica.history) == 1 + CHANGES + 2
    assert 0 < steps(reports, "receiving", "changes")[-1][1] < CHANGES


async def test_a_first_catch_up_resumes_and_is_waited_for(busy, tmp_path):
    await interrupt(busy, tmp_path / "new")
    reports = []
    async with connect(busy, tmp_path / "new", on_progress=reports.append) as replica:
        assert len(replica.history) == 1 + CHANGES
    assert 0 < reports[-1].total <= CHANGES
