"""Real nodes, replicas and Redis servers, some of which are killed."""

import asyncio
import json
import sys
from contextlib import AsyncExitStack

import pytest
import websockets

from tests.nodes.using import (
    add,
    connect,
    new_token,
    numbers,
    order,
    publish,
    request,
    settle,
    stored,
)
from tests.programs import wait_until
from tests.redis_servers import DURABLE, RedisServer, cluster_of_three, is_in_cluster
from tests.servers import TOKEN
from tests.stores.driving import until


async def write(replicas, rows):
    """In turn, without waiting for acknowledgements."""
    for n in rows:
        replicas[n % len(replicas)]["rows"].append({"n": n})
        await asyncio.sleep(0.001)


async def check_agreement(replicas, count):
    await settle(*replicas)
    for replica in replicas:
        assert numbers(replica) == list(range(count))
        assert order(replica) == order(replicas[0])
        assert not replica.conflicts


async def test_a_node_is_killed_in_the_middle_of_writing(nodes):
    urls = [node.url("node") for node in nodes]
    await publish(urls[0])
    async with connect(urls) as a, connect(urls[1]) as b:
        await write((a, b), range(100))
        nodes[0].kill()
        await write((a, b), range(100, 200))
        await check_agreement((a, b), 200)


async def test_redis_is_killed_in_the_middle_of_writing(nodes, redis):
    await publish(nodes[0].url("redis"))
    async with connect(nodes[0].url("redis")) as a, connect(nodes[1].url("redis")) as b:
        # Nobody could send this one again, so only Redis's disk keeps it.
        async with connect(nodes[0].url("redis")) as gone:
            await add(gone, 0)
        await write((a, b), range(1, 100))
        redis.kill()
        await write((a, b), range(100, 150))
        assert request(nodes[0], "GET", "/healthz")[0] == 503
        await asyncio.to_thread(redis.start)
        await write((a, b), range(150, 200))
        await check_agreement((a, b), 200)
    assert request(nodes[0], "GET", "/healthz")[0] == 200


async def test_nodes_keep_up_while_redis_refuses_pub_sub(nodes, redis):
    await publish(nodes[0].url("deaf"))
    async with connect(nodes[0].url("deaf")) as a, connect(nodes[1].url("deaf")) as b:
        redis.client.execute_command("ACL SETUSER default resetchannels")
        await add(a, 0)
        await until(lambda: numbers(b) == [0])
        assert not redis.client.pubsub_channels()

        redis.client.execute_command("ACL SETUSER default allchannels")
        await until(lambda: redis.client.pubsub_numsub("baseline:0:deaf:head")[0][1] == 2)
        await write((a, b), range(1, 50))
        await check_agreement((a, b), 50)


async def test_replicas_heal_after_a_lagging_redis_is_promoted(start, tmp_path):
    with (
        RedisServer(tmp_path / "primary", *DURABLE, "--repl-diskless-sync-delay", 0) as primary,
        RedisServer(
            tmp_path / "standby", *DURABLE, "--replicaof", "127.0.0.1", primary.port
        ) as standby,
    ):
        nodes = start(redis=primary.url), start(redis=primary.url)
        await publish(nodes[0].url("doc"), 0)
        async with connect(nodes[0].url("doc")) as a, connect(nodes[1].url("doc")) as b:
            wait_until(lambda: standby.client.hget("baseline:{doc}:meta", "length") == b"2")
            standby.client.replicaof("NO", "ONE")
            await add(a, 1), await add(b, 2)
            await settle(a, b)

            # A node that never saw those takes the new primary past the others' version.
            late = start(redis=standby.url)
            async with connect(late.url("doc")) as c:
                await add(c, 3, 4, 5)
            late.kill(), primary.kill()
            standby.client.config_set("port", primary.port)  # as a floating address would move
            await settle(a, b)
            await check_agreement((a, b), 6)
        assert await stored(nodes[1].url("doc")) == list(range(6))


async def test_a_cluster_spreads_documents_and_outlives_the_loss_of_a_server(start, tmp_path):
    names = [f"doc{n}" for n in range(6)]
    with cluster_of_three(tmp_path) as servers:
        for server in servers:
            server.client.config_set("cluster-require-full-coverage", "no")
        nodes = start(redis=servers[0].url), start(redis=servers[1].url)
        async with AsyncExitStack() as stack:
            pairs = {}
            for name in names:
                await publish(nodes[0].url(name))
                pairs[name] = [await stack.enter_async_context(connect(n.url(name))) for n in nodes]
            await asyncio.gather(*(write(pair, range(20)) for pair in pairs.values()))
            for pair in pairs.values():
                await check_agreement(pair, 20)

            homes = [
                {name for name in names if f"baseline:{{{name}}}:log".encode() in keys}
                for keys in (server.client.keys() for server in servers)
            ]
            assert all(homes) and sum(map(len, homes)) == len(names)
            token, _ = new_token(nodes[0], names[0], "read")
            assert await stored(nodes[1].url(names[0]), token) == list(range(20))

            # Presence travels by pub/sub alone.
            a, b = pairs[names[0]]
            a.announce(a["rows"])
            await until(lambda: b.visitors)

            servers[0].kill()
            assert [request(node, "GET", "/healthz")[0] for node in nodes] == [200, 200]
            await asyncio.gather(*(write(pair, range(20, 30)) for pair in pairs.values()))
            for name in homes[1] | homes[2]:
                await check_agreement(pairs[name], 30)
            await asyncio.to_thread(servers[0].start)
            await until(lambda: is_in_cluster(servers[0]))
            for name in homes[0]:
                await check_agreement(pairs[name], 30)


@pytest.mark.parametrize("store", ["sqlite", "redis"])
async def test_clients_join_during_heavy_writing(nodes, sqlite_node, store):
    nodes = nodes if store == "redis" else (sqlite_node, sqlite_node)
    await publish(nodes[0].url("busy"))
    async with AsyncExitStack() as stack:
        writers = [await stack.enter_async_context(connect(node.url("busy"))) for node in nodes]
        writers[0].run(". Append text; .text Define String")
        joined, count = [], 0

        async def keep_writing():
            nonlocal count
            while len(joined) < 6:
                # Large enough that the log in memory is trimmed, and snapshots are taken.
                writers[0]["text"] = str(count % 10) * 400_000
                await write(writers, range(count, count := count + 20))
                await writers[0].synced()

        async def keep_joining():
            while len(joined) < 6:
                await until(lambda: count > 20 * len(joined))
                url = nodes[len(joined) % 2].url("busy")
                joined.append(await stack.enter_async_context(connect(url)))

        await asyncio.gather(keep_writing(), keep_joining())
        await check_agreement([*writers, *joined], count)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's file size")
async def test_a_disk_that_refuses_writes_acknowledges_nothing_and_is_tried_again(start):
    from resource import RLIM_INFINITY, RLIMIT_FSIZE, prlimit

    def has_failed():
        return b"baseline_store_failures_total 0" not in request(node, "GET", "/metrics")[1]

    node = start()
    await publish(node.url("doc"), 0)
    async with connect(node.url("doc")) as writer, connect(node.url("doc")) as reader:
        assert not has_failed()
        prlimit(node.process.pid, RLIMIT_FSIZE, (1, RLIM_INFINITY))
        adding = asyncio.create_task(add(writer, 1, 2))
        await until(has_failed)
        await settle(reader)
        assert (adding.done(), numbers(reader)) == (False, [0])
        prlimit(node.process.pid, RLIMIT_FSIZE, (RLIM_INFINITY, RLIM_INFINITY))
        await adding
        await check_agreement((writer, reader), 3)
    node.kill(), node.start()
    assert await stored(node.url("doc")) == [0, 1, 2]


async def test_a_socket_that_is_not_read_delays_nobody_and_resumes(sqlite_node):
    await publish(sqlite_node.url("unread"))
    url = sqlite_node.url("unread").replace("http", "ws", 1)
    async with websockets.connect(url, max_queue=1, proxy=None) as stopped:
        await stopped.send(json.dumps({"type": "hello", "protocol": 1, "token": TOKEN}))
        async with connect(sqlite_node.url("unread")) as writer:
            writer.run(". Append text; .text Define String")
            for n in range(60):  # far more than the sockets' buffers and the log in memory hold
                writer["text"] = str(n % 10) * 400_000
                await settle(writer)
            expected = order(writer)
        received = []
        while len(received) < len(expected):
            received += [each["id"] for each in json.loads(await stopped.recv()).get("changes", ())]
        assert received == expected
