"""A replica's file when it is put back, opened twice, full or damaged."""

import random
import shutil

import pytest

import baseline
from tests.protocol.wire import ORDERS, Host, Peer, shown
from tests.replica.network import until
from tests.servers import TOKEN


def connect(url, path=None):
    return baseline.connect(url, path, TOKEN)


async def test_a_file_that_is_put_back_sends_nothing_twice_and_undoes_nothing(orders, laptop):
    with baseline.open(laptop) as offline:
        first = offline.run('.orders append e3; .orders.e3.item write "old"')
    copy = shutil.copy(laptop, laptop.with_name("copy"))
    async with connect(orders, laptop) as replica:
        second = replica.run('.orders.e3.item write "new"')
        await replica.synced()
    shutil.copy(copy, laptop)
    async with connect(orders, laptop) as replica:
        third = replica.run(".orders.e3.quantity write 3")
        await replica.synced()
        assert (replica.history[1:], replica.conflicts) == ([first, second, third], [])
        assert replica.value(".orders.e3") == {"item": "new", "quantity": 3}


async def test_a_second_replica_cannot_have_a_file_and_does_it_no_harm(orders, laptop, monkeypatch):
    monkeypatch.setattr("baseline_formats.database._LOCK_SECONDS", 0)

    async def intrude():
        with pytest.raises(baseline.FileError, match=r"laptop\.baseline is in use"):
            async with connect(orders, laptop):
                pass

    async with connect(orders, laptop) as replica:
        await intrude()
        replica["orders"].append()
    with baseline.open(laptop) as offline:
        await intrude()
        offline["orders"].append()
    async with connect(orders, laptop) as replica:
        await replica.synced()
        assert len(replica["orders"]) == 4


async def test_a_full_disk_is_reported_and_got_over(orders, laptop):
    text = random.Random(0).randbytes(50_000).hex()
    async with connect(orders, laptop) as replica, connect(orders) as other:
        await replica.synced()
        file = replica._journal.file
        file.execute(f"PRAGMA max_page_count = {file.one('PRAGMA page_count')}")
        other["orders"]["e1"]["item"] = text
        await other.synced()
        with pytest.raises(baseline.FileError, match=r"laptop\.baseline.*full"):
            await replica.synced()
        file.execute("PRAGMA max_page_count = 100000")
        await until(lambda: replica["orders"]["e1"]["item"] == text)
        await replica.synced()


def test_a_changed_byte_is_reported_by_name_or_changes_no_value(tmp_path):
    host, path = Host(ORDERS), tmp_path / "replica"
    peer = Peer(host, path=path)
    peer.doc.run(".orders.e1.quantity write 123456")
    peer.sync()
    peer.doc.run(".orders.e2.quantity write 654321")
    expected = shown(peer.doc)
    peer.doc.close()
    whole, noticed = path.read_bytes(), 0
    for stored in (b"Anvil", b"123456", b"654321"):
        for offset in range(whole.index(stored) - 90, whole.index(stored) + 10, 3):
            path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 1]) + whole[offset + 1 :])
            try:
                with baseline.open(path) as document:
                    assert shown(document) == expected
            except baseline.FileError as error:
                assert str(path) in str(error)
                noticed += 1
    assert noticed > 50
