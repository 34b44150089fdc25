"""One open document: it commits its subscribers' requests in groups, and feeds them the log."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import ExitStack, asynccontextmanager
from typing import Final, NamedTuple

from baseline_engine.errors import BaselineError, ViewStopped
from baseline_protocol.errors import Revoked, Unavailable
from baseline_protocol.messages import Changes, Refused, Submit, Sync, Synced, Version, encode
from baseline_protocol.primary import Primary
from baseline_protocol.tail import Entry, Tail

from .reading import read_page, replay
from .staging import Outcomes, Submits, stage, stage_at_once
from .store import Log, Store, Superseded
from .subscriber import Reply, Subscriber
from .threads import SMALL_BYTES

HEAD_TOPIC: Final = "head"
POLL_SECONDS: Final = 1.0
"""The longest that a node lags behind the others when their notices do not arrive."""

_RACES_BEFORE_RESERVING = 2
_SNAPSHOT_PAUSE_SECONDS = 1.0
_LARGE_GROUP = 64
_GATHERING_STEPS = 5
_GATHERING_STEP_SECONDS = 0.002

_logger = logging.getLogger("baseline.server")


class Request(NamedTuple):
    subscriber: Subscriber
    message: Submit | Sync
    size: int


class Observer:
    """Is told what hubs do. This one takes no notice."""

    def committed(self, changes: int, size: int, refused: int, seconds: float) -> None:
        """A group was settled: this many changes of this many bytes in all were stored."""

    def raced(self) -> None:
        """Another node appended first, so a group is placed again."""

    def failed(self) -> None:
        """The store failed, and nothing was acknowledged."""


class Hub:
    """Only who has its `turn` changes the primary. Everything else reads what it has committed."""

    def __init__(self, name: str, store: Store, log: Log, tail: Tail, observer: Observer) -> None:
        self.name = name
        self.log = log
        self.primary = Primary(tail)
        self.subscribers: set[Subscriber] = set()
        self.followers: set[Callable[[], object]] = set()
        """Its views, which are told whenever its subscribers are."""
        self.turn = asyncio.Lock()
        self.retired: Unavailable | None = None
        """Why it serves nobody any more. Whoever comes back gets a hub that is loaded afresh."""
        self._store = store
        self._observer = observer
        self._requests: list[Request] = []
        self._caught_up: asyncio.Future[Unavailable | None] | None = None
        """Set while a look at the store is wanted and has not begun."""
        self._worker: asyncio.Task[None] | None = None
        self._latest_frame: tuple[tuple[int, int], Version, str] | None = None
        self._next_snapshot = 0.0
        self._watching = ExitStack()
        if store.is_shared:
            self._watching.enter_context(store.bus.listen(name, HEAD_TOPIC, self._hear))
            self._watching.callback(asyncio.create_task(self._poll()).cancel)

    @property
    def root(self) -> Hub:
        """That of the document, if this is a view's."""
        return self

    @property
    def problem(self) -> ViewStopped | None:
        """Why it shows nothing just now."""
        return None

    async def close(self, cause: Unavailable) -> None:
        self._retire(cause)
        if self._worker:
            await self._worker
        async with self.turn:
            await self.log.close()

    async def refresh(self) -> None:
        """Take in all that other nodes had committed when this was called, or retire."""
        if self._store.is_shared:
            failure = await asyncio.shield(self._want_catch_up())
            if failure and not self.retired:
                raise failure

    async def holds(self, version: Version) -> bool:
        tail = self.primary.tail
        if version.length > self.primary.head.length:
            return False
        if version.length >= tail.start.length:
            return tail.version(version.length) == version
        try:
            return await self.log.digest(version.length) == version.digest
        except BaselineError as error:
            raise self._failure(error) from error

    def request(self, request: Request) -> None:
        self._requests.append(request)
        self._wake()

    async def next_frame(self, subscriber: Subscriber) -> str:
        """Wait until there is something to send. Raises what is to end the connection."""
        while True:
            if ending := self.retired or self.problem:
                raise ending
            if reply := subscriber.take_reply():
                return encode(reply).decode()
            if subscriber.ending and not subscriber.replies:
                raise subscriber.ending
            stop = subscriber.replies[0].due if subscriber.replies else self.primary.head.length
            if subscriber.version.length < stop:
                subscriber.version, frame = await self._changes(subscriber.version, stop)
                return frame
            await subscriber.has_news.wait()

    async def _changes(self, start: Version, stop: int) -> tuple[Version, str]:
        tail, span = self.primary.tail, (start.length, stop)
        if start.length < tail.start.length:
            try:
                version, lines = await read_page(self.log, start, stop)
            except BaselineError as error:
                raise self._failure(error) from error
            return version, encode(Changes(version, lines)).decode()
        if tail.version(start.length) != start:
            raise self._failure(Superseded("its stored log is not the one in memory"))
        # Subscribers that keep up all ask for the same span, which is encoded once.
        if self._latest_frame is None or self._latest_frame[0] != span:
            lines = tail.page(*span)
            version = tail.version(start.length + len(lines))
            self._latest_frame = (span, version, encode(Changes(version, lines)).decode())
        return self._latest_frame[1:]

    def _hear(self, digest: bytes) -> None:
        if digest != self.primary.head.digest.encode():
            self._want_catch_up()

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            if self.subscribers or self.followers:
                self._want_catch_up()

    def _want_catch_up(self) -> asyncio.Future[Unavailable | None]:
        self._caught_up = self._caught_up or asyncio.get_running_loop().create_future()
        self._wake()
        return self._caught_up

    def _wake(self) -> None:
        self._worker = self._worker or asyncio.create_task(self._work())

    async def _work(self) -> None:
        """What arrives while one group goes to the store makes the next group."""
        while self._caught_up or self._requests:
            if caught_up := self._caught_up:
                self._caught_up = None
                try:
                    async with self._taking_turn():
                        await self._catch_up()
                except Exception as error:
                    # A node that cannot follow the log lets its clients find one that can.
                    caught_up.set_result(self._give_up(error, self.subscribers))
                else:
                    caught_up.set_result(None)
            if group := self._requests:
                self._requests = []
                try:
                    async with self._taking_turn():
                        await self._settle(group)
                except Exception as error:
                    self._give_up(error, (request.subscriber for request in group))
                if len(group) >= _LARGE_GROUP:
                    await self._gather()
        self._worker = None

    async def _gather(self) -> None:
        """Under load, wait a moment for as long as requests keep coming.

        Otherwise those just answered and those who waited take turns, in groups of half the size.
        """
        for _ in range(_GATHERING_STEPS):
            count = len(self._requests)
            await asyncio.sleep(_GATHERING_STEP_SECONDS)
            if len(self._requests) == count:
                return

    @asynccontextmanager
    async def _taking_turn(self) -> AsyncIterator[None]:
        async with self.turn:
            try:
                yield
            except BaseException:
                self.primary.roll_back()
                raise

    async def _settle(self, group: Sequence[Request]) -> None:
        races, is_hopeful = 0, True
        while group := [request for request in group if not request.subscriber.has_failed]:
            if self.retired:
                return
            began = time.monotonic()
            if await self._commit(group, is_hopeful):
                return
            took, races = time.monotonic() - began, races + 1
            await self._check_guards({request.subscriber for request in group})
            if races >= _RACES_BEFORE_RESERVING:
                await self.root.log.reserve(1 + 3 * took)
            # Unless another node came first, it may be that the log has one of their IDs.
            if is_hopeful := await self._catch_up():
                self._observer.raced()

    async def _commit(self, group: Sequence[Request], is_hopeful: bool) -> bool:
        """Stage, store, and only then tell anyone. False if the store declined the append."""
        primary, before, began = self.primary, self.primary.head, time.monotonic()
        submits = submits_in(group)
        is_small = sum(request.size for request in group) <= SMALL_BYTES
        presumed = stage_at_once(primary, submits) if is_hopeful and is_small else None
        outcomes = presumed or await stage(self.name, primary, self.log, submits)
        staged = primary.staged()
        # Even with nothing staged, since the answers would be out of date.
        if not await self.log.append(before, staged, guards_of(group), if_new=bool(presumed)):
            primary.roll_back()
            return False
        primary.commit()
        self._answer_submits(group, outcomes, before, staged, began)
        self._answer_syncs(group)
        if staged:
            await self._proclaim()
        return True

    def _answer_submits(
        self,
        group: Sequence[Request],
        outcomes: Outcomes,
        before: Version,
        staged: Sequence[Entry],
        began: float,
    ) -> None:
        """Refusals go out ahead of the group's changes."""
        refused = 0
        for index, outcome in outcomes.items():
            subscriber, _, size = group[index]
            if isinstance(outcome, BaselineError):
                subscriber.fail(outcome)
                continue
            subscriber.trail, refusals = outcome
            subscriber.finish(size, Reply(before.length, Refused(refusals)) if refusals else None)
            refused += len(refusals)
        if outcomes:
            size = sum(len(entry.line) for entry in staged)
            self._observer.committed(len(staged), size, refused, time.monotonic() - began)

    def _answer_syncs(self, group: Sequence[Request]) -> None:
        for subscriber, message, size in group:
            if isinstance(message, Sync) and not subscriber.has_failed:
                subscriber.finish(size, Reply(self.primary.head.length, Synced(message.id)))

    async def _proclaim(self) -> None:
        """This node has added to the log."""
        self._announce()
        self._store.bus.publish(self.name, HEAD_TOPIC, self.primary.head.digest.encode())
        await self._offer_snapshot()

    async def _check_guards(self, subscribers: Iterable[Subscriber]) -> None:
        for subscriber in subscribers:
            guard = subscriber.guard
            if guard and await self._store.get_record(self.root.name, guard) is None:
                subscriber.fail(Revoked("this token has been revoked"))

    async def _offer_snapshot(self) -> None:
        # By size alone, a small and busy document would be saved many times a second.
        if (now := time.monotonic()) < self._next_snapshot:
            return
        self._next_snapshot = now + _SNAPSHOT_PAUSE_SECONDS
        try:
            await self.log.offer_snapshot(self.primary.head, self.primary.state)
        except Exception:  # the changes are safe; a snapshot only speeds up loading
            _logger.exception("cannot store a snapshot of %r", self.name)

    async def _catch_up(self) -> bool:
        """Take in what another node appended, or an append that only seemed to fail. Say if any."""
        if self.retired or (head := await self.log.head()) == self.primary.head:
            return False
        await replay(self.log, self.primary.tail, head)
        self.primary.commit()
        self._announce()
        return True

    def _give_up(self, error: Exception, subscribers: Iterable[Subscriber]) -> Unavailable:
        failure = self._failure(error)
        for subscriber in subscribers:
            subscriber.fail(failure)
        return failure

    def _failure(self, error: Exception) -> Unavailable:
        self._observer.failed()
        failure = unavailable(self.name, error)
        if isinstance(error, Superseded):
            self._retire(failure)
        return failure

    def _retire(self, cause: Unavailable) -> None:
        self.retired = self.retired or cause
        self._watching.close()
        self._announce()

    def _announce(self) -> None:
        for subscriber in self.subscribers:
            subscriber.has_news.ring()
        for follower in tuple(self.followers):
            follower()


def submits_in(group: Sequence[Request]) -> Submits:
    return {
        index: (subscriber, message)
        for index, (subscriber, message, _) in enumerate(group)
        if isinstance(message, Submit)
    }


def guards_of(group: Sequence[Request]) -> set[str]:
    return {request.subscriber.guard for request in group if request.subscriber.guard}


def unavailable(name: str, error: Exception) -> Unavailable:
    """Log a failure of the store, and give what clients are told, which names no path."""
    _logger.error(
        "document %r: %s", name, error, exc_info=None if isinstance(error, BaselineError) else error
    )
    return Unavailable(f"the server cannot read or store {name!r}", hint="see the server's log")
