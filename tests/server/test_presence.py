"""Relaying who is where."""

import asyncio

from baseline_protocol.messages import Here
from baseline_server import presence
from baseline_server.bus import Bus
from baseline_server.presence import Rooms
from tests.server.clients import issue, joined, start_list


def test_each_hears_of_the_others_under_their_tokens_names(server, todo):
    with joined(todo) as watcher, joined(start_list(server.url("elsewhere"))) as outsider:
        with joined(todo, issue(todo, "read", name="Ann")) as ann:
            ann.send("here", name="The boss", node="what", at=["a"])
            [seen] = watcher.receive("presence")["visitors"]
            assert (seen["name"], seen["node"], seen["at"]) == ("Ann", "what", ["a"])
            with joined(todo) as latecomer:
                assert latecomer.receive("presence")["visitors"] == [seen]
            for quiet in (ann, outsider):
                quiet.send("sync", id=1)
                quiet.receive("synced")
        assert watcher.receive("presence")["left"] == [seen["id"]]


async def test_a_slow_reader_gets_only_the_latest_and_nothing_of_who_came_and_went():
    rooms = Rooms(None)
    with rooms.seat("doc") as slow, rooms.seat("doc") as busy:
        for n in range(100):
            busy.move(Here("Ann", "what", (str(n),)), None)
            with rooms.seat("doc") as passer:
                passer.move(Here("Bob"), None)
        news = await slow.news()
    assert ([visitor.at for visitor in news.visitors], news.left) == ([("99",)], [])


async def test_a_lost_notice_is_made_good_and_a_silent_node_is_forgotten(monkeypatch):
    monkeypatch.setattr(presence, "_HEARTBEAT_SECONDS", 0.01)
    bus, lost = Bus(), asyncio.Queue()
    publish, bus.publish = bus.publish, lambda *notice: lost.put_nowait(notice)
    with Rooms(bus).seat("doc") as here, Rooms(bus).seat("doc") as there:
        there.move(Here("Ann"), None)
        while b"Ann" not in (await lost.get())[-1]:
            pass
        bus.publish = publish
        [ann] = (await asyncio.wait_for(here.news(), 60)).visitors
        bus.publish = lambda *notice: None
        monkeypatch.setattr(presence, "_SILENCE_SECONDS", 0)
        assert (await asyncio.wait_for(here.news(), 60)).left == [ann.id]
