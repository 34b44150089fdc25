"""Who is here and where, against a real server."""

import pytest

import baseline
from baseline_protocol.messages import Presence, Visitor
from tests.protocol.wire import ORDERS, Host, Peer
from tests.replica.network import relayed, until
from tests.servers import TOKEN


def connect(url, author="anonymous"):
    return baseline.connect(url, token=TOKEN, author=author)


def seen(visitors):
    return [(each.name, None if each.place is None else each.place.path) for each in visitors]


async def test_visitors_come_move_and_go(orders):
    async with connect(orders) as watcher:
        heard = []
        watcher.subscribe_visitors(lambda visitors: heard.append(seen(visitors)))
        async with connect(orders, "ann") as ann:
            for place in (None, ".orders.e1.item", ann["orders"]["e2"]):
                count = len(heard)
                ann.announce(place)
                await until(lambda count=count: len(heard) > count)
            assert ann.visitors == []
        await until(lambda: not watcher.visitors)
    assert heard == [[("ann", None)], [("ann", ".orders.e1.item")], [("ann", ".orders.e2")], []]


async def test_a_place_follows_schema_changes_for_those_who_come_later_too(orders):
    async with connect(orders, "ann") as ann, connect(orders) as designer:
        ann.announce(".orders.e1.item")
        await until(lambda: designer.visitors)
        designer.run('.orders.*.item Rename "items"; .orders.*.items ListOf')
        expected = [("ann", ".orders.e1.items.@1")]
        assert seen(designer.visitors) == expected
        await designer.synced()
        async with connect(orders) as late:
            await until(lambda: seen(late.visitors) == expected)
        designer.run(".orders delete e1")
        assert seen(designer.visitors) == [("ann", None)]


async def test_presence_ends_with_a_connection_and_comes_back_with_the_next(orders):
    async with relayed(orders) as relay, connect(relay.url, "ann") as ann, connect(orders) as bob:
        ann.announce(".orders"), bob.announce()
        await until(lambda: ann.visitors and bob.visitors)
        relay.is_flowing.clear()
        await relay.cut()
        await until(lambda: not ann.visitors and not bob.visitors)
        relay.is_flowing.set()
        await until(lambda: ann.visitors and seen(bob.visitors) == [("ann", ".orders")])


async def test_what_is_too_long_to_announce_does_not_end_the_connection(orders):
    async with connect(orders, "\0" * 5000) as wordy, connect(orders) as watcher:
        wordy.announce(wordy["orders"].append(id="x" * 5000))
        await until(lambda: watcher.visitors)
        await wordy.synced()
        assert watcher.visitors[0].place is None
        with pytest.raises(baseline.InvalidOperation, match="another document"):
            wordy.announce(watcher["orders"])


def test_a_place_that_makes_no_sense_is_none():
    doc = Peer(Host(ORDERS)).doc
    node = doc.handle(".orders.e1.item")._here().node
    places = [("nonsense", ()), (node, ()), (node, ("",)), (node, ("e9",)), (node, ("e1", "e1"))]
    doc._take(Presence([Visitor(str(n), "eve", *place) for n, place in enumerate(places)]))
    assert seen(doc.visitors) == [("eve", None)] * len(places)


def test_listeners_hear_of_a_place_that_arrives_after_its_announcement():
    host, heard = Host(ORDERS), []
    peer = Peer(host)
    peer.doc.subscribe_visitors(lambda visitors: heard.append(seen(visitors)))
    node = peer.doc.handle(".orders.e1")._here().node
    peer.doc._take(Presence([Visitor("1", "ann", node, ("e3",))]))
    host.run(".orders append e3")
    peer.sync()
    assert heard == [[("ann", None)], [("ann", ".orders.e3")]]
