"""Who is in a document, on any node. It is relayed as it comes, and never stored."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Final
from uuid import uuid4

import orjson

from baseline_protocol.messages import Here, Presence, Visitor

from .bell import Bell
from .bus import Bus

PACE_SECONDS: Final = 0.05
"""Moves are gathered for this long, so that a busy room costs a bounded number of messages."""

_TOPIC: Final = "presence"
_FORMAT: Final = 1
_HEARTBEAT_SECONDS: Final = 2.0
_SILENCE_SECONDS: Final = 7.0

Roster = Mapping[str, Visitor]


class Seat:
    """One connection's view of a room. It holds who has moved, never a queue of their moves."""

    def __init__(self, room: "_Room") -> None:
        self.id = uuid4().hex[:16]
        self._room = room
        self._shown: set[str] = set()
        self._moved: set[str] = set()
        self._has_news = Bell()

    def move(self, here: Here, author: str | None) -> None:
        self._room.place(self.id, Visitor(self.id, author or here.name, here.node, here.at))

    async def news(self) -> Presence:
        while not self._moved:
            await self._has_news.wait()
        everyone, moved, self._moved = self._room.visitors, sorted(self._moved), set()
        present = [everyone[each] for each in moved if each in everyone]
        left = [each for each in moved if each not in everyone]
        self._shown.update(moved)
        self._shown.difference_update(left)
        return Presence(present, left)

    def note(self, visitor: str) -> None:
        if visitor != self.id and (visitor in self._room.visitors or visitor in self._shown):
            self._moved.add(visitor)
            self._has_news.ring()
        else:
            self._moved.discard(visitor)


class Rooms:
    def __init__(self, bus: Bus | None) -> None:
        """The bus leads to the other nodes, if there are any."""
        self._bus = bus
        self._rooms: dict[str, _Room] = {}

    @contextmanager
    def seat(self, document: str) -> Iterator[Seat]:
        if document not in self._rooms:
            self._rooms[document] = _Room(document, self._bus)
        room = self._rooms[document]
        seat = Seat(room)
        room.seats.add(seat)
        for visitor in room.visitors:
            seat.note(visitor)
        try:
            yield seat
        finally:
            room.seats.remove(seat)
            room.place(seat.id, None)
            if not room.seats:
                self._rooms.pop(document).close()


class _Room:
    """Each node repeats its whole roster, so a lost notice is made good and a dead node fades."""

    def __init__(self, document: str, bus: Bus | None) -> None:
        self.seats: set[Seat] = set()
        self.visitors: dict[str, Visitor] = {}
        self._document = document
        self._id = uuid4().hex
        self._own: dict[str, Visitor] = {}
        self._others: dict[str, tuple[float, Roster]] = {}
        """For each other node, when it was last heard and who is on it."""
        self._is_due = asyncio.Event()
        self._relay = asyncio.create_task(self._run(bus)) if bus else None

    def place(self, identifier: str, visitor: Visitor | None) -> None:
        if visitor:
            self._own[identifier] = visitor
        elif not self._own.pop(identifier, None):
            return
        self._show(identifier, visitor)
        self._is_due.set()

    def close(self) -> None:
        if self._relay:
            self._relay.cancel()

    def _show(self, identifier: str, visitor: Visitor | None) -> None:
        if self.visitors.get(identifier) == visitor:
            return
        if visitor:
            self.visitors[identifier] = visitor
        else:
            del self.visitors[identifier]
        for seat in self.seats:
            seat.note(identifier)

    async def _run(self, bus: Bus) -> None:
        with bus.listen(self._document, _TOPIC, self._hear):
            try:
                while True:
                    self._publish(bus)
                    await asyncio.sleep(PACE_SECONDS)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_HEARTBEAT_SECONDS):
                            await self._is_due.wait()
                    self._forget_the_silent()
            finally:
                self._publish(bus)  # that the last one here has left

    def _publish(self, bus: Bus) -> None:
        self._is_due.clear()
        notice = {"format": _FORMAT, "node": self._id, "visitors": list(self._own.values())}
        bus.publish(self._document, _TOPIC, orjson.dumps(notice))

    def _hear(self, notice: bytes) -> None:
        data = orjson.loads(notice)
        if data["format"] > _FORMAT or data["node"] == self._id:
            return
        if data["node"] not in self._others:
            self._is_due.set()  # a newcomer need not wait for a heartbeat
        visitors = (Visitor(v["id"], v["name"], v["node"], v["at"]) for v in data["visitors"])
        self._replace(data["node"], {visitor.id: visitor for visitor in visitors})

    def _forget_the_silent(self) -> None:
        for node, (heard, _) in list(self._others.items()):
            if time.monotonic() - heard > _SILENCE_SECONDS:
                self._replace(node, {})
                del self._others[node]

    def _replace(self, node: str, roster: Roster) -> None:
        _, before = self._others.get(node, (0, {}))
        self._others[node] = time.monotonic(), roster
        for identifier in before.keys() | roster.keys():
            self._show(identifier, roster.get(identifier))
