"""One connection to the primary: it carries messages between a socket and a follower."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass
from typing import Protocol

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from baseline_protocol.errors import Unavailable, error_of
from baseline_protocol.follower import Follower
from baseline_protocol.holdings import Fetched, Holdings, Update
from baseline_protocol.messages import (
    ClientMessage,
    Error,
    Here,
    Presence,
    ServerMessage,
    Submit,
    Sync,
    decode_server_message,
    encode,
)
from baseline_protocol.pieces import Assembler, frames_of

from ._progress import Progress

_INBOX_MESSAGES = 64


class Host(Protocol):
    """The replica, as its connections see it."""

    @property
    def _holdings(self) -> Holdings: ...

    def _turn(self) -> AbstractAsyncContextManager[None]:
        """Keeps everyone else off the replica. Nothing may be awaited inside."""

    def _take(self, step: Update | Fetched | Presence) -> None: ...

    def _here(self) -> Here | None: ...

    def _show(self, progress: Progress) -> None:
        """It needs no turn."""

    def _lose_touch(self) -> None: ...


@dataclass(slots=True)
class Tally:
    """Counts that outlast a connection: of the replica's own changes, and of its syncs."""

    made: int
    settled: int = 0
    asked: int = 0
    answered: int = 0

    @property
    def is_even(self) -> bool:
        return self.settled >= self.made and self.answered >= self.asked


class Session:
    def __init__(self, host: Host, tally: Tally, on_exchange: Callable[[], None]) -> None:
        self.follower: Follower | None = None
        self.has_worked = False
        """Whether it got anywhere. One that breaks at the same submit each time has not."""
        self.stirred = asyncio.Event()
        """There may be something to send or to take in."""
        self._host, self._tally, self._on_exchange = host, tally, on_exchange
        self._inbox: asyncio.Queue[ServerMessage | Exception] = asyncio.Queue(_INBOX_MESSAGES)
        self._last_sync = 0
        self._last_here: Here | None = None
        self._queue_start = tally.settled
        """How many changes were settled when none was last pending."""

    async def run(
        self, socket: ClientConnection, token: str | None, *, create: bool, searching: bool
    ) -> None:
        """It ends only by raising why the connection did."""
        async with self._host._turn():
            follower = self.follower = Follower(self._host._holdings)
            hello = follower.hello(token, create=create, searching=searching)
        await self._send(socket, hello)
        listening = asyncio.create_task(self._listen(socket))
        try:
            while True:
                await self.stirred.wait()
                self.stirred.clear()
                arrived = [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
                messages = [each for each in arrived if not isinstance(each, Exception)]
                async with self._host._turn():
                    outgoing = self._exchange(follower, messages)
                self._on_exchange()
                if arrived and isinstance(arrived[-1], Exception):
                    raise arrived[-1]
                for message in outgoing:
                    await self._send(socket, message)
        finally:
            listening.cancel()

    def _exchange(
        self, follower: Follower, messages: Sequence[ServerMessage]
    ) -> list[ClientMessage]:
        host, tally = self._host, self._tally
        was_behind, before = not follower.is_caught_up, (tally.settled, tally.answered)
        outgoing: list[ClientMessage] = []
        for outcome in follower.exchange(messages):
            if isinstance(outcome, Submit):
                outgoing.append(outcome)
            else:
                host._take(outcome)
                self.has_worked |= not follower.is_caught_up
        for message in messages:
            if isinstance(message, Presence):
                host._take(message)
        tally.settled = tally.made - len(host._holdings.pending)
        tally.answered = max(tally.answered, follower.answered)
        if follower.is_caught_up:
            self.has_worked |= tally.is_even or (tally.settled, tally.answered) > before

        if was_behind:
            self._show_catch_up(follower)
        if follower.is_caught_up and (outgoing or tally.settled > before[0]):
            self._show_queue()
        if follower.answered == self._last_sync and tally.asked > tally.answered:
            self._last_sync = tally.asked
            outgoing.append(Sync(tally.asked))
        if (here := host._here()) and here != self._last_here:
            self._last_here = here
            outgoing.append(here)
        return outgoing

    def _show_catch_up(self, follower: Follower) -> None:
        if (welcome := follower.welcome) and (total := welcome.head.length - welcome.start.length):
            done = min(follower.version.length - welcome.start.length, total)
            self._host._show(Progress("receiving", "changes", done, total))

    def _show_queue(self) -> None:
        tally = self._tally
        start = min(self._queue_start, tally.settled)  # a restore makes changes pending again
        self._host._show(Progress("sending", "changes", tally.settled - start, tally.made - start))
        self._queue_start = tally.settled if tally.settled >= tally.made else start

    async def _send(self, socket: ClientConnection, message: ClientMessage) -> None:
        data, done = encode(message), 0
        with suppress(ConnectionClosed):  # the inbox will say why
            for frame in frames_of(data):
                await socket.send(frame)
                if isinstance(frame, bytes):
                    done += len(frame)
                    self._host._show(Progress("sending", "bytes", done, len(data)))
                    await asyncio.sleep(0)  # a fast network never makes `send` wait

    async def _listen(self, socket: ClientConnection) -> None:
        """Fill the inbox, and end it with the reason why the connection ended."""
        assembler = Assembler()
        try:
            while True:
                total = assembler.expected
                whole = assembler.add(await socket.recv(decode=False))
                if total:
                    done = assembler.received or total
                    self._host._show(Progress("receiving", "bytes", done, total))
                message = None if whole is None else decode_server_message(whole)
                if isinstance(message, Error):
                    code = Unavailable.code if message.retry else message.code
                    raise error_of(code, message.message, message.hint)
                if message:
                    await self._inbox.put(message)
                    self.stirred.set()
        except Exception as error:
            await self._inbox.put(error)
            self.stirred.set()
