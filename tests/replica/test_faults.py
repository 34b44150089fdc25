"""Servers and replicas that are killed, restored and wiped."""

import asyncio
import shutil
import subprocess
import sys

import pytest

import baseline
from tests.servers import TOKEN, Server

LOG = ". Define {rows: List {n: Number}}"
WRITER = """
import sys, baseline
replica = baseline.connect_blocking(sys.argv[1], sys.argv[2], sys.argv[3], create=True)
replica.run(sys.argv[4])
for n in range(20_000):
    replica["rows"].append({"n": n})
    print(n, flush=True)
"""


@pytest.fixture
def mortal(tmp_path):
    with Server(tmp_path / "server") as server:
        yield server


def connect(url, path=None, **options):
    return baseline.connect(url, path, TOKEN, **options)


def numbers(document):
    return [row["n"] for row in document.value(".rows")]


async def test_every_edit_applies_once_through_kills(mortal):
    url = mortal.url("log")
    async with connect(url, create=True) as a:
        a.run(LOG)
        await a.synced()
        async with connect(url) as b:
            for n in range(200):
                (a, b)[n % 2]["rows"].append({"n": n})
                await asyncio.sleep(0.001)
                if n % 100 == 50:
                    mortal.kill()
                    await asyncio.to_thread(mortal.start)
                    await a.synced()
            await b.synced()
        await a.synced()
    mortal.kill(), mortal.start()
    async with connect(url) as fresh:
        assert sorted(numbers(fresh)) == list(range(200))


async def test_a_killed_replica_loses_nothing_that_it_had_applied(url, tmp_path):
    def write_and_die():
        command = [sys.executable, "-c", WRITER, url, tmp_path / "replica", TOKEN, LOG]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            for _ in range(500):
                writer.stdout.readline()
            writer.kill()

    await asyncio.to_thread(write_and_die)
    async with connect(url, tmp_path / "replica") as replica:
        await replica.synced()
    async with connect(url) as fresh:
        found = numbers(fresh)
    assert len(found) >= 500
    assert found == list(range(len(found)))


async def test_a_replica_heals_a_restored_server_and_refills_a_wiped_one(mortal, tmp_path):
    url, laptop = mortal.url("log"), tmp_path / "laptop"
    async with connect(url, laptop, create=True) as replica:
        replica.run(LOG)
        await replica.synced()
        shutil.copytree(mortal.data, tmp_path / "backup")  # whole, since nothing is being written
        replica["rows"].append({"n": 0})
        await replica.synced()

    mortal.kill(), shutil.rmtree(mortal.data), (tmp_path / "backup").rename(mortal.data)
    mortal.start()
    async with connect(url) as other:
        for n in (1, 2, 3):
            other["rows"].append({"n": n})
        async with connect(url, laptop) as replica:
            await other.synced(), await replica.synced(), await other.synced()
            assert sorted(numbers(other)) == sorted(numbers(replica)) == [0, 1, 2, 3]

    async with connect(mortal.url("wiped"), laptop, create=True) as replica:
        await replica.synced()
    with baseline.open(laptop) as offline:
        assert numbers(offline) == [0]
        assert [conflict.lost for conflict in offline.conflicts] == [[1], [2], [3]]


def test_what_cannot_be_sent_or_kept_is_named_in_a_warning(mortal):
    replica = baseline.connect_blocking(mortal.url("log"), token=TOKEN, create=True)
    mortal.kill()
    replica.run(LOG, message="my schema")
    with pytest.raises(baseline.Unreachable):
        replica.synced(timeout=0.1)
    with pytest.warns(UserWarning, match="my schema"):
        replica.close()
