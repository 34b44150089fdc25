"""A replica's connection to its primary, made anew for as long as it takes."""

from __future__ import annotations

import asyncio
import logging
import random
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from websockets.exceptions import WebSocketException

from baseline_engine.change import Change
from baseline_engine.errors import BaselineError
from baseline_formats.database import FileError
from baseline_protocol.errors import Diverged, Unavailable, Unreachable
from baseline_protocol.messages import Welcome

from ._address import Address, joined
from ._dialling import WatchedSocket, cause_of, dial
from ._session import Host, Session, Tally

_FIRST_DELAY = 0.05
_LONGEST_DELAY = 5.0
_IMPATIENT_DELAY = 0.5
_FAREWELL_SECONDS = 3.0

_logger = logging.getLogger("baseline")


@dataclass(frozen=True, slots=True)
class Settings:
    addresses: Sequence[Address]
    token: str | None = field(repr=False)
    create: bool
    patience: float | None

    @property
    def url(self) -> str:
        return joined(self.addresses)


class Link:
    """It lives in one event loop. Other threads may call `add`, `stir` and `stop`."""

    def __init__(self, host: Host, settings: Settings) -> None:
        self._host = host
        self._loop = asyncio.get_running_loop()
        self._tally = Tally(made=len(host._holdings.pending))
        self._session: Session | None = None
        self._is_stirring = False
        self._awaited = asyncio.Event()
        """Someone has begun to wait, so the next attempt should not."""
        self._waiters: list[asyncio.Future[None]] = []
        self._setbacks = 0
        """How many attempts have come to nothing."""
        self._cause = "no answer"
        self._last_worked = (self._loop.time(), 0)
        """When, and after how many setbacks."""
        self._file_error: FileError | None = None
        self._begin(settings)

    @property
    def welcome(self) -> Welcome | None:
        """That of the present connection, if there is one."""
        session = self._session
        return session.follower.welcome if session and session.follower else None

    def add(self, changes: Sequence[Change]) -> None:
        """The replica has made changes. Call it with the replica's lock held."""
        self._tally.made += len(changes)
        if (session := self._session) and session.follower:
            session.follower.add(changes)
            self.stir()

    def stir(self) -> None:
        """There may be something to send."""
        if not self._is_stirring:
            self._is_stirring = True
            self._call_soon(self._wake)

    def stop(self) -> None:
        self._call_soon(lambda: self._task.cancel())

    def restart(self, settings: Settings) -> None:
        """Connect anew, even after a failure. Whoever is waiting goes on waiting."""
        self._task.cancel()
        self._lose_session()
        self._begin(settings)

    async def synced(self) -> None:
        tally = self._tally
        tally.asked += 1
        ticket, made, began = tally.asked, tally.made, (self._loop.time(), self._setbacks)
        self._file_error = None
        self._wake()
        self._awaited.set()
        while tally.answered < ticket or tally.settled < made:
            if error := self._failure or self._file_error:
                raise error
            await self._next_report(self._patience_left(*max(began, self._last_worked)))

    async def close(self, *, flush: bool) -> None:
        """With `flush`, first try briefly to send what is pending."""
        try:
            enough = self._setbacks + len(self._addresses)
            self._awaited.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(_FAREWELL_SECONDS):
                    while flush and self._tally.settled < self._tally.made:
                        if self._failure or self._setbacks > enough:
                            break
                        await self._next_report(None)
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])

    # Waiting

    def _patience_left(self, since: float, setbacks: int) -> float | None:
        # A server that has taken the call may be loading a large document. The socket sees to
        # one that has frozen.
        if self._settings.patience is None or self._session:
            return None
        left = since + self._settings.patience - self._loop.time()
        if left > 0:
            return left
        if len(self._addresses) > max(1, self._setbacks - setbacks):
            return None  # each node gets a try, however long a dead one takes to fail
        raise Unreachable(f"cannot reach {self._settings.url}: {self._cause}")

    async def _next_report(self, seconds: float | None) -> None:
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

    def _wake(self) -> None:
        self._is_stirring = False
        if self._session:
            self._session.stirred.set()

    def _call_soon(self, callback: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the loop has closed, and the link with it
            self._loop.call_soon_threadsafe(callback)

    # Trying

    def _begin(self, settings: Settings) -> None:
        self._settings = settings
        self._addresses = deque(settings.addresses)
        """The next to try comes first."""
        self._is_searching = False
        self._failure: Exception | None = None
        self._task: asyncio.Task[None] = self._loop.create_task(self._run())
        self._task.add_done_callback(self._ended)

    async def _run(self) -> None:
        delay = _FIRST_DELAY
        try:
            while True:
                self._awaited.clear()
                if await self._attempt():
                    delay, self._last_worked = _FIRST_DELAY, (self._loop.time(), self._setbacks)
                else:
                    self._setbacks += 1
                    delay = min(delay * 2 ** (1 / len(self._addresses)), _LONGEST_DELAY)
                self._report()
                # Jitter, so that the clients of a restarted server do not all come at once.
                pause = min(delay, _IMPATIENT_DELAY) if self._waiters else delay
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause * random.uniform(0.5, 1)):
                        await self._awaited.wait()
        except Exception as error:
            self._failure = error
            if not self._waiters:
                _logger.warning("%s is no longer live: %s", self._settings.url, error)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if task is self._task:
            self._failure = self._failure or BaselineError("the replica is closed")
            self._report()

    async def _attempt(self) -> bool:
        """One connection, to its end, and whether it worked. Raises what no retry can mend."""
        address, settings, socket = self._addresses[0], self._settings, None
        session = Session(self._host, self._tally, self._report)
        try:
            async with dial(address) as socket:
                self._session = session
                await session.run(
                    socket, settings.token, create=settings.create, searching=self._is_searching
                )
        except Diverged as error:
            # The same node is asked again at once, and from now on every hello has older versions.
            is_news, self._is_searching, self._cause = not self._is_searching, True, str(error)
            return is_news or session.has_worked
        except FileError as error:
            if not self._waiters and not self._file_error:
                _logger.warning("%s; trying again until it works", error)
            self._file_error = error
            return False
        except Unavailable as error:
            self._cause = str(error)
        except (OSError, WebSocketException) as error:
            is_frozen = isinstance(socket, WatchedSocket) and socket.went_silent
            self._cause = "it has stopped answering" if is_frozen else self._judged(error, address)
        finally:
            if self._session is session:  # after a restart, the next one may have begun
                self._lose_session()
        self._addresses.rotate(-1)
        return session.has_worked

    def _lose_session(self) -> None:
        self._session = None
        self._host._lose_touch()

    def _judged(self, error: Exception, address: Address) -> str:
        """Why it failed. An address that is plainly wrong is fatal if it is the only one."""
        try:
            return cause_of(error, address)
        except BaselineError as verdict:
            if len(self._addresses) == 1:
                raise
            return verdict.message
