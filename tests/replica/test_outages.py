"""Connections that are cut, freeze or are turned away, and several URLs to choose from."""

import asyncio
from contextlib import asynccontextmanager
from http import HTTPStatus

import pytest
from websockets.asyncio.server import serve

import baseline
from baseline import _dialling
from baseline_protocol.messages import EMPTY, Error, Synced, Welcome, encode
from tests.replica.network import relayed, until
from tests.servers import TOKEN

WELCOME = encode(Welcome(1, "identity", EMPTY, EMPTY, 10**6)).decode()


def connect(url, path=None, **options):
    return baseline.connect(url, path, TOKEN, **options)


@asynccontextmanager
async def mock(handler, **options):
    async with serve(handler, "127.0.0.1", 0, **options) as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/d/doc"


async def greet(socket):
    await socket.send(WELCOME)
    await socket.send(encode(Synced(1)).decode())
    await socket.wait_closed()


async def test_edits_that_follow_a_lost_acknowledgement_apply_once_and_in_order(orders):
    async with relayed(orders) as relay, connect(relay.url) as a, connect(orders) as b:
        relay.is_flowing.clear()
        first = a.run('.orders append e3; .orders.e3.item write "one"')
        await until(lambda: "e3" in b["orders"])
        second = a.run('.orders.e3.item write "two"')
        assert a.pending == 2
        await relay.cut()
        relay.is_flowing.set()
        await a.synced(), await b.synced()
        assert b.history[1:] == [first, second]
        assert (b.value(".orders.e3.item"), b.conflicts) == ("two", [])


async def test_a_frozen_node_is_left_for_the_next(orders, monkeypatch):
    monkeypatch.setattr(_dialling, "_PING_SECONDS", 0.1)
    async with relayed(orders) as relay, connect([relay.url, orders]) as replica:
        relay.is_flowing.clear()
        replica.run(".orders delete e1")
        await asyncio.wait_for(replica.synced(), 60)
        assert (replica.pending, len(replica.history)) == (0, 2)


async def test_a_frozen_server_is_unreachable(orders, laptop, monkeypatch):
    monkeypatch.setattr(_dialling, "_PING_SECONDS", 0.1)
    async with relayed(orders) as relay, connect(relay.url, laptop, patience=0) as replica:
        await until(lambda: replica.connected)
        relay.is_flowing.clear()
        with pytest.raises(baseline.Unreachable, match="stopped answering"):
            await asyncio.wait_for(replica.synced(), 60)


async def test_a_server_that_is_slow_to_load_is_not_unreachable(laptop):
    has_hello, is_loaded = asyncio.Event(), asyncio.Event()

    async def slow(socket):
        await socket.recv()
        has_hello.set()
        await is_loaded.wait()
        await socket.send(encode(Error("not_found", "loaded at last")).decode())

    async with mock(slow) as url, connect(url, laptop, patience=0) as replica:
        await has_hello.wait()
        asyncio.get_running_loop().call_later(0.05, is_loaded.set)
        with pytest.raises(baseline.NotFound, match="at last"):
            await replica.synced()


async def test_each_url_gets_a_try_however_little_patience_there_is(orders, nowhere, tmp_path):
    misrouted = orders.replace("/d/", "/elsewhere/d/")
    urls = f"{nowhere},{misrouted},{orders}"
    async with connect(urls, tmp_path / "new", patience=0) as replica:
        assert (len(replica["orders"]), replica.primary) == (2, urls)


async def test_a_busy_or_draining_server_is_waited_out():
    statuses = [HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE]
    errors = [Error("throttled", "busy", retry=True), Error("unavailable", "draining", retry=True)]

    def gate(socket, request):
        return socket.respond(statuses.pop(), "") if statuses else None

    async def reluctant(socket):
        await socket.recv()
        await (socket.send(encode(errors.pop()).decode()) if errors else greet(socket))

    async with mock(reluctant, process_request=gate) as url, connect(url) as replica:
        assert (replica.connected, statuses, errors) == (True, [], [])


async def test_patience_runs_out_on_a_server_that_welcomes_and_answers_nothing():
    async def curt(socket):
        await socket.recv()
        await socket.send(WELCOME)

    async with mock(curt) as url:
        with pytest.raises(baseline.Unreachable):
            async with asyncio.timeout(60), connect(url, patience=0.2):
                pass
