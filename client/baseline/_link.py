"""A replica's connection to its primary, made anew for as long as it takes."""

from __future__ import annotations

import asyncio
import logging
import random
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass, field
from typing import Protocol

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, WebSocketException

from baseline_engine.change import Change
from baseline_engine.errors import BaselineError
from baseline_protocol.errors import Diverged, Unavailable, Unreachable, error_of
from baseline_protocol.follower import Follower, Holdings, Update
from baseline_protocol.messages import (
    ClientMessage,
    Error,
    ServerMessage,
    Sync,
    decode_server_message,
    encode,
)
from baseline_protocol.pieces import Assembler

from ._address import Address
from ._dialling import cause_of, dial

_FIRST_DELAY = 0.05
_LONGEST_DELAY = 5.0
_IMPATIENT_DELAY = 0.5
_FAREWELL_SECONDS = 3.0
_INBOX_MESSAGES = 64

_logger = logging.getLogger("baseline")


@dataclass(frozen=True, slots=True)
class Settings:
    address: Address
    token: str | None = field(repr=False)
    create: bool
    patience: float | None


class Host(Protocol):
    """The replica, as its link sees it."""

    @property
    def _holdings(self) -> Holdings: ...

    def _turn(self) -> AbstractAsyncContextManager[None]:
        """Keeps everyone else off the replica. Nothing may be awaited inside."""

    def _take(self, update: Update) -> None: ...


class Link:
    """It lives in one event loop. Only `add` and `stop` may be called from other threads."""

    def __init__(self, host: Host, settings: Settings) -> None:
        self._host = host
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._follower: Follower | None = None
        self._searching = False
        self._stirred = asyncio.Event()
        """There may be something to send or to take in."""
        self._stirring = False
        self._awaited = asyncio.Event()
        """Someone has begun to wait, so the next attempt should not."""
        self._waiters: list[asyncio.Future[None]] = []
        # Counts of the replica's own changes, of syncs, and of attempts that came to nothing.
        self._made, self._settled = len(host._holdings.pending), 0
        self._asked = self._answered = 0
        self._setbacks = 0
        self._cause = "no answer"
        self._last_worked = self._loop.time()
        self._failure: Exception | None = None
        self._task = asyncio.create_task(self._run(), name="baseline-link")
        self._task.add_done_callback(self._ended)

    @property
    def connected(self) -> bool:
        follower = self._follower
        return follower is not None and follower.is_welcome

    def add(self, changes: Sequence[Change]) -> None:
        """The replica has made changes. Call it with the replica's lock held."""
        self._made += len(changes)
        if follower := self._follower:
            follower.add(changes)
            if not self._stirring:
                self._stirring = True
                self._call_soon(self._stirred.set)

    def stop(self) -> None:
        self._call_soon(self._task.cancel)

    async def synced(self) -> None:
        self._asked += 1
        ticket, made, began = self._asked, self._made, self._loop.time()
        self._stirred.set()
        self._awaited.set()
        while self._answered < ticket or self._settled < made:
            if self._failure:
                raise self._failure
            await self._progress(self._patience_left(began))

    async def close(self, *, flush: bool) -> None:
        """With `flush`, first try briefly to send what is pending."""
        try:
            setbacks = self._setbacks
            self._awaited.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(_FAREWELL_SECONDS):
                    while flush and self._settled < self._made:
                        if self._failure or self._setbacks > setbacks + 1:
                            break
                        await self._progress(None)
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _patience_left(self, began: float) -> float | None:
        patience = self._settings.patience
        if patience is None or self.connected:
            return None
        left = max(began, self._last_worked) + patience - self._loop.time()
        if left <= 0:
            raise Unreachable(f"cannot reach {self._settings.address.url}: {self._cause}")
        return left

    async def _progress(self, seconds: float | None) -> None:
        waiter = self._loop.create_future()
        self._waiters.append(waiter)
        try:
            await asyncio.wait([waiter], timeout=seconds)
        finally:
            self._waiters.remove(waiter)

    def _report(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)

    def _call_soon(self, callback: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the loop has closed, and the link with it
            self._loop.call_soon_threadsafe(callback)

    async def _run(self) -> None:
        delay = _FIRST_DELAY
        try:
            while True:
                self._awaited.clear()
                delay = _FIRST_DELAY if await self._attempt() else min(2 * delay, _LONGEST_DELAY)
                self._report()
                # Jitter, so that the clients of a restarted server do not all come at once.
                pause = min(delay, _IMPATIENT_DELAY) if self._waiters else delay
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause * random.uniform(0.5, 1)):
                        await self._awaited.wait()
        except Exception as error:
            self._failure = error
            if not self._waiters:
                _logger.warning("%s is no longer live: %s", self._settings.address.url, error)

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._failure = self._failure or BaselineError("the replica is closed")
        self._report()

    async def _attempt(self) -> bool:
        """One connection, to its end, and whether it worked. Raises what no retry can mend."""
        settled, was_idle = self._settled, self._settled >= self._made
        try:
            async with dial(self._settings.address) as socket:
                await self._converse(socket)
        except Diverged:
            if self._searching:
                raise
            self._searching = True
            return True
        except Unavailable as error:
            self._cause = str(error)
        except (OSError, WebSocketException) as error:
            self._cause = cause_of(error, self._settings.address)
            # One that always breaks on the same submit, in a proxy say, has not worked.
            if self.connected and (was_idle or self._settled > settled):
                self._last_worked = self._loop.time()
                return True
        finally:
            self._follower = None
        self._setbacks += 1
        return False

    async def _converse(self, socket: ClientConnection) -> None:
        token, create = self._settings.token, self._settings.create
        async with self._host._turn():
            follower = self._follower = Follower(self._host._holdings)
            hello = follower.hello(token, create=create, searching=self._searching)
        await socket.send(encode(hello), text=True)
        inbox: asyncio.Queue[ServerMessage | Exception] = asyncio.Queue(_INBOX_MESSAGES)
        listening = asyncio.create_task(self._listen(socket, inbox))
        sent = 0
        try:
            while True:
                await self._stirred.wait()
                self._stirred.clear()
                arrived = [inbox.get_nowait() for _ in range(inbox.qsize())]
                messages = [each for each in arrived if not isinstance(each, Exception)]
                outgoing = await self._exchange(follower, messages)
                if arrived and isinstance(arrived[-1], Exception):
                    raise arrived[-1]
                if follower.answered == sent and self._asked > self._answered:
                    outgoing.append(Sync(sent := self._asked))
                with suppress(ConnectionClosed):  # the inbox will say why
                    for message in outgoing:
                        await socket.send(encode(message), text=True)
        finally:
            listening.cancel()

    async def _exchange(
        self, follower: Follower, messages: Sequence[ServerMessage]
    ) -> list[ClientMessage]:
        outgoing: list[ClientMessage] = []
        async with self._host._turn():
            self._stirring = False
            for outcome in follower.exchange(messages):
                if isinstance(outcome, Update):
                    self._host._take(outcome)
                    self._searching = False
                else:
                    outgoing.append(outcome)
            self._settled = self._made - len(self._host._holdings.pending)
            self._answered = max(self._answered, follower.answered)
        self._report()
        return outgoing

    async def _listen(
        self, socket: ClientConnection, inbox: asyncio.Queue[ServerMessage | Exception]
    ) -> None:
        """Fill the inbox, and end it with the reason why the connection ended."""
        assembler = Assembler()
        try:
            while True:
                whole = assembler.add(await socket.recv(decode=False))
                message = None if whole is None else decode_server_message(whole)
                if isinstance(message, Error):
                    code = Unavailable.code if message.retry else message.code
                    raise error_of(code, message.message, message.hint)
                if message:
                    await inbox.put(message)
                    self._stirred.set()
        except Exception as error:
            await inbox.put(error)
            self._stirred.set()
